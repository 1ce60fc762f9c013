import { storedAttributes, tableKey } from '../../../db/sequelize/metadata';
import { liveWhere } from '../../../db/sequelize/where';
import { type Token, tokenAt } from '../../../engine/cells/keys';
import type { ReferenceGraph } from '../../../engine/references';
import { referencesBetween, type Rows, rowsSql } from '../../../engine/references/row-queries';
import type { ReferenceEdge } from '../../../engine/references/types';
import { readColumns } from '../../../db/sessions/columns';
import type { Session } from '../../../db/sessions/session';
import { distinctKeys, tokensOf } from '../../../engine/cells/distinct';
import { aliasOf, conditionSql } from '../../../engine/plan/source/conditions';
import type { Request } from '../../../engine/plan/request';
import { entry, groupBy } from '../../../support/collections';
import { batchesOf, byTable, type Deleting, type ModelRows, type RowsByTable, subset } from '../../undo/data';
import { rowsReferencing, searchesFor } from '../../undo/in-use';
import { mentionsOf, type ReferencePairs } from '../../undo/mentions';
import type { Differences, RowDifferences, TrackedRow } from '../differences';

/** One reference to a lost row, from the row at `pair` of `from`. */
export interface Use {
  key: ReferenceEdge;
  from: Rows;
  pair: number;
  /** Set if the referencing row is lost too. */
  lost?: LostRow;
  /** Set if the refresh may move the reference away. */
  movable?: LostRow['movable'][number];
}

/** A row that the source has lost and the copy still has. */
export interface LostRow extends TrackedRow {
  /** The model is paranoid, so the row stays in its table, with all of its references. */
  isSoft: boolean;
  /** The other lost rows that this one belongs to, as a child or a link. */
  owners: LostRow[];
  /** The lost rows that belong to this one. */
  children: LostRow[];
  /** The lost rows that this one references in any other way. */
  targets: LostRow[];
  /** A soft-deleted row belongs to it, which its deletion would take along. */
  hasTrash: boolean;
  /** A row references it that this refresh can't change. */
  isHeld: boolean;
  /** The tracked rows that reference it, by columns that the source has changed. */
  movable: (TrackedRow & { attributes: string[] })[];
  /** Its references. Of those that are sure to stay, only the first is noted. */
  uses: Use[];
}

export function rowsOf(of: RowDifferences, ids: readonly number[]): ModelRows {
  return { ...subset(of, ids), model: of.model };
}

export function byModel(rows: readonly TrackedRow[]): { of: RowDifferences; ids: number[] }[] {
  return [...groupBy(rows, ({ of }) => of)].map(([of, group]) => ({ of, ids: group.map(({ at }) => at) }));
}

export const tablesOf = (rows: readonly TrackedRow[]): RowsByTable =>
  byTable(byModel(rows).map(({ of, ids }) => rowsOf(of, ids)));

export function lostRows(differences: Differences): LostRow[] {
  return differences.flatMap((of) => {
    const isSoft = liveWhere(of.model) !== undefined;
    const lost: LostRow[] = [];
    of.inCopy.forEach((isThere, at) => {
      if (!isThere || of.inSource[at]) return;
      lost.push({
        of,
        at,
        isSoft,
        owners: [],
        children: [],
        targets: [],
        hasTrash: false,
        isHeld: false,
        movable: [],
        uses: [],
      });
    });
    return lost;
  });
}

/** Every reference to the rows in `targets`, by any edge of the graph. */
export async function* referencesTo(deleting: Deleting, keys: ReferenceGraph, targets: RowsByTable) {
  const { session } = deleting;
  for (const rows of targets.values()) {
    for await (const { key, isInside } of searchesFor(deleting, keys, rows)) {
      const found = isInside ? [await mentionsOf(session, key, rows, new Map())] : byColumns(session, key, rows);
      for await (const pairs of found) {
        if (pairs) yield { key, ...pairs, trashed: await softDeleted(session, key, pairs.from) };
      }
    }
  }
}

async function* byColumns(session: Session, key: ReferenceEdge, targets: Rows): AsyncGenerator<ReferencePairs> {
  const holders = await rowsReferencing(session, key, targets, new Map());
  for (const batch of holders ? batchesOf(holders) : []) {
    const { from, to } = await referencesBetween(session, key, batch, targets.table);
    yield { from: { table: batch.table, identity: from }, to: { table: targets.table, identity: to } };
  }
}

/** Those of the referencing rows that are soft-deleted. */
async function softDeleted(session: Session, { from: { model } }: ReferenceEdge, { table, identity }: Rows) {
  const { dialect } = session;
  const tokens = new Set<Token>();
  const where = model && liveWhere(model);
  if (!where) return tokens;
  const alias = aliasOf(dialect, model);
  const isDeleted = `CASE WHEN ${conditionSql(dialect, model, [{ where }])} THEN 0 ELSE 1 END = 1`;
  for (const batch of batchesOf({ table, identity: distinctKeys(identity).keys })) {
    const rest = `FROM ${table.sql} AS ${alias} WHERE ${rowsSql(dialect, batch, alias)} AND ${isDeleted}`;
    for (const token of tokensOf(await readColumns(session, table.identity, rest, { alias }))) tokens.add(token);
  }
  return tokens;
}

/** Finds tracked rows by their table and their identity. */
export function indexOf<T extends TrackedRow>(rows: Iterable<T>): (among: Rows, row: number) => T | undefined {
  const tables = new Map<string, Map<Token, T>>();
  for (const row of rows) entry(tables, row.of.table.id, () => new Map()).set(tokenAt(row.of.identity, row.at), row);
  return ({ table, identity }, row) => tables.get(table.id)?.get(tokenAt(identity, row));
}

function* changedRows(differences: Differences): Generator<TrackedRow> {
  for (const of of differences) {
    for (const { taken, contested } of of.changed.values()) for (const at of [...taken, ...contested]) yield { of, at };
  }
}

/** The names under which the track knows the columns of a reference, with the type of a polymorphic one. */
function attributesOf({ model }: RowDifferences, { from, when }: ReferenceEdge): string[] {
  const nameOf = (column: string) =>
    storedAttributes(model).find(({ field }) => field.toLowerCase() === column.toLowerCase())?.fieldName ?? column;
  return [...from.columns.map(nameOf), ...when.map(({ attribute }) => attribute)];
}

/** Whether the copy follows this reference from an owner to its children or links. */
function isTie({ book }: Request, of: RowDifferences, owner: RowDifferences, key: ReferenceEdge): boolean {
  if (key.path.length > 0 || key.pattern) return false;
  const attributes = attributesOf(of, key);
  return [...book.reached].some(({ relations }) =>
    relations.some(({ action, association: { kind, source, target, through } }) => {
      const end = through ?? target;
      if (action === 'skip' || kind === 'belongsTo' || tableKey(source.model) !== tableKey(owner.model)) return false;
      return tableKey(end.model) === tableKey(of.model) && attributes.includes(end.key);
    }),
  );
}

/** Notes in each lost row what references it. In a real run, the rows are locked by now. */
export async function findHolders(
  deleting: Deleting,
  keys: ReferenceGraph,
  request: Request,
  all: Differences,
  lost: LostRow[],
) {
  if (lost.length === 0) return;
  const [findLost, findChanged] = [indexOf(lost), indexOf(changedRows(all))];
  const findRestored = indexOf(all.flatMap((of) => of.restored.map((at) => ({ of, at }))));
  for await (const { key, from, to, trashed } of referencesTo(deleting, keys, tablesOf(lost))) {
    const holders = all.filter(({ table }) => table.id === from.table.id);
    const tied = new Set(all.filter((owner) => holders.some((of) => isTie(request, of, owner, key))));
    for (const pair of from.identity[0].keys()) {
      const target = findLost(to, pair);
      const isTrashed = trashed.has(tokenAt(from.identity, pair)) && !findRestored(from, pair);
      if (!target || (target.isSoft && isTrashed)) continue;
      const [holder, changed] = [findLost(from, pair), findChanged(from, pair)];
      const [use, wasHeld]: [Use, boolean] = [{ key, from, pair, lost: holder }, target.isHeld || target.hasTrash];
      if (holder && tied.has(target.of)) {
        holder.owners.push(target);
        target.children.push(holder);
      } else if (holder) holder.targets.push(target);
      else if (isTrashed && tied.has(target.of)) target.hasTrash = true;
      else if (changed) {
        use.movable = { ...changed, attributes: attributesOf(changed.of, key) };
        target.movable.push(use.movable);
      } else target.isHeld = true;
      if (use.lost || use.movable || !wasHeld) target.uses.push(use);
    }
  }
}
