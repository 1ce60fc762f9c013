// A row with one of the run's keys and other values was either edited, or deleted and replaced by another row. Where
// its own values can't tell which, its parents and children may.
import { entry } from '../../support/collections';
import type { ForeignKeys } from '../../engine/references';
import { referencesBetween } from '../../engine/references/pointing';
import { tokenAt } from '../../engine/cells/keys';
import type { Token } from '../../engine/cells/keys';
import { batchesOf } from './data';
import type { RunRows, Verdict } from './data';
import { hasDrawnKeys } from './own-rows';

interface Node {
  rows: RunRows;
  row: number;
  parents: Node[];
  children: Node[];
}

const verdictOf = ({ rows, row }: Node) => rows.verdicts[row];

/** The row's `createdAt` tells it from any later row with the same key. */
const isDated = ({ rows: { made } }: Node) => made.createdAt !== undefined && !made.reusable;

/** A row that is nothing but its key, such as a link, is the same when it is made again, and so vouches for nobody. */
function vouches(node: Node): boolean {
  const { made } = node.rows;
  const values = (made.checksums ?? made.contents)?.columns.filter((name) => !made.columns.includes(name)) ?? [];
  const isTelling = values.length > 0 || isDated(node) || hasDrawnKeys(node.rows);
  return verdictOf(node) === 'edited' || (verdictOf(node) === 'intact' && isTelling);
}

async function graphOf(keys: ForeignKeys, groups: readonly RunRows[]): Promise<Node[]> {
  const byTable = new Map<string, Map<Token, Node>>();
  const all = groups.flatMap((rows) =>
    rows.verdicts.map((_, row) => {
      const node: Node = { rows, row, parents: [], children: [] };
      entry(byTable, rows.table.id, () => new Map<Token, Node>()).set(tokenAt(rows.identity, row), node);
      return node;
    }),
  );
  for (const { made, table: target } of new Map(groups.map((rows) => [rows.table.id, rows])).values()) {
    for (const key of await keys.to(made.table)) {
      if (key.path.length > 0 || key.uncertain) continue;
      const holder = await keys.session.findTable(key.from.table);
      for (const batch of groups
        .filter(({ table }) => table.id === holder?.id)
        .flatMap((rows) => [...batchesOf(rows)])) {
        const { from, to } = await referencesBetween(keys.session, key, batch, target);
        for (const at of from[0].keys()) {
          const child = byTable.get(batch.table.id)?.get(tokenAt(from, at));
          const parent = byTable.get(target.id)?.get(tokenAt(to, at));
          if (!child || !parent || child === parent) continue;
          child.parents.push(parent);
          parent.children.push(child);
        }
      }
    }
  }
  return all;
}

/** Gives the verdict to each neighbour that `accepts` it, and goes on from there. */
function spread(start: Node[], verdict: Verdict, accepts: (node: Node, from: Node, isChild: boolean) => boolean): void {
  for (const from of start) {
    for (const [nodes, isChild] of [[from.children, true] as const, [from.parents, false] as const]) {
      for (const node of nodes) {
        if (verdictOf(node) === verdict || !accepts(node, from, isChild)) continue;
        node.rows.verdicts[node.row] = verdict;
        start.push(node);
      }
    }
  }
}

/** Decides about every row that is `newer`, and about those that are `doubtful` where their neighbours allow it. */
export async function judgeByNeighbours(keys: ForeignKeys, groups: readonly RunRows[]): Promise<void> {
  if (groups.every(({ verdicts }) => verdicts.every((verdict) => verdict === 'intact' || verdict === 'edited'))) return;
  const nodes = await graphOf(keys, groups);

  // If a later row has reused a parent's key, that parent's children are not ours either, unless their own age says so.
  const disownChildren = () =>
    spread(
      nodes.filter((node) => verdictOf(node) === 'other'),
      'other',
      (node, _, isChild) => isChild && verdictOf(node) !== 'edited' && !(verdictOf(node) === 'intact' && isDated(node)),
    );
  disownChildren();

  spread(nodes.filter(vouches), 'edited', (node, from, isChild) => {
    if (verdictOf(node) !== 'newer') return verdictOf(node) === 'doubtful';
    return isChild ? hasDrawnKeys(node.rows) : isDated(from);
  });

  // A new `createdAt` alone may be an edit. A row is someone else's only with a second sign: its key is of a kind that
  // is used again, or it is no longer under its parent.
  for (const node of nodes.filter((each) => verdictOf(each) === 'newer')) {
    const { rows, row } = node;
    const hadParent = rows.made.parents?.some(({ except }) => !except.includes(rows.places[row])) ?? rows !== groups[0];
    const isOthers = !node.children.some(vouches) && (!hasDrawnKeys(rows) || (hadParent && node.parents.length === 0));
    rows.verdicts[row] = isOthers ? 'other' : 'doubtful';
  }
  disownChildren();
}
