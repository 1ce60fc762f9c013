// A row that has one of the run's keys but different values was either edited, or deleted and replaced by another row.
// If its own values don't show which, its parents and children may.
import { type Token, tokenAt } from '../../engine/cells/keys';
import type { ReferenceGraph } from '../../engine/references';
import { referencesBetween } from '../../engine/references/row-queries';
import { entry } from '../../support/collections';
import { batchesOf, type RunRows, type Verdict } from './data';
import { hasGeneratedKeys } from './own-rows';

interface Node {
  rows: RunRows;
  row: number;
  parents: Node[];
  children: Node[];
}

const verdictOf = ({ rows, row }: Node) => rows.verdicts[row];

/** Whether the row's `createdAt` distinguishes it from any later row with the same key. */
const isDated = ({ rows: { made } }: Node) => made.createdAt !== undefined && !made.reusable;

/** Whether the row is evidence for its neighbours. A key-only row, such as a link, looks the same if recreated. */
function vouches(node: Node): boolean {
  const { made } = node.rows;
  const values = (made.checksums ?? made.contents)?.columns.filter((name) => !made.columns.includes(name)) ?? [];
  const isTelling = values.length > 0 || isDated(node) || hasGeneratedKeys(node.rows);
  return verdictOf(node) === 'edited' || (verdictOf(node) === 'intact' && isTelling);
}

async function graphOf(keys: ReferenceGraph, groups: readonly RunRows[]): Promise<Node[]> {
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

/** Propagates the verdict through the graph, to each neighbour that `accepts` allows. */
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

/** Resolves every `newer` verdict, and those `doubtful` ones for which the neighbours give evidence. */
export async function judgeByNeighbours(keys: ReferenceGraph, groups: readonly RunRows[]): Promise<void> {
  if (groups.every(({ verdicts }) => verdicts.every((verdict) => verdict === 'intact' || verdict === 'edited'))) return;
  const nodes = await graphOf(keys, groups);

  // If a later row has reused a parent's key, its children aren't ours either, unless their own values prove it.
  const disownChildren = () =>
    spread(
      nodes.filter((node) => verdictOf(node) === 'other'),
      'other',
      (node, _, isChild) => isChild && verdictOf(node) !== 'edited' && !(verdictOf(node) === 'intact' && isDated(node)),
    );
  disownChildren();

  spread(nodes.filter(vouches), 'edited', (node, from, isChild) => {
    if (verdictOf(node) !== 'newer') return verdictOf(node) === 'doubtful';
    return isChild ? hasGeneratedKeys(node.rows) : isDated(from);
  });

  // A new `createdAt` alone may be an edit. A row counts as someone else's only with further evidence: its key is of a
  // reusable kind, or it no longer belongs to its parent.
  for (const node of nodes.filter((each) => verdictOf(each) === 'newer')) {
    const { rows, row } = node;
    const hadParent = rows.made.parents?.some(({ except }) => !except.includes(rows.places[row])) ?? rows !== groups[0];
    const isOthers =
      !node.children.some(vouches) && (!hasGeneratedKeys(rows) || (hadParent && node.parents.length === 0));
    rows.verdicts[row] = isOthers ? 'other' : 'doubtful';
  }
  disownChildren();
}
