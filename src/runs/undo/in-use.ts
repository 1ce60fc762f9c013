import { findColumn, qualified } from '../../db/dialects/schema';
import { amongSql, readColumns, ROW } from '../../db/sessions/columns';
import type { Session } from '../../db/sessions/session';
import { distinctKeys } from '../../engine/cells/distinct';
import type { ReferenceGraph } from '../../engine/references';
import { isCheapToLeaveOut, readRows, referencing, rowsSql, without } from '../../engine/references/row-queries';
import type { Rows } from '../../engine/references/row-queries';
import type { KeyEnd, ReferenceEdge } from '../../engine/references/types';
import { entry } from '../../support/collections';
import { letOthersRun } from '../../support/pace';
import {
  batchesOf,
  type Deleting,
  joined,
  type Planning,
  type RowsByTable,
  sizeOf,
  staying,
  type TableRows,
} from './data';
import { mentionsOf } from './mentions';
import { blockRows } from './naming';

/**
 * The rows that reference `targets` by a foreign key in plain columns. `undefined` if the database lacks those columns.
 * Rows in `toDelete` are excluded where that is cheap to do in SQL.
 */
export async function rowsReferencing(
  session: Session,
  key: ReferenceEdge,
  targets: Rows,
  toDelete: RowsByTable,
): Promise<Rows | undefined> {
  const parts: Rows[] = [];
  for (const batch of batchesOf(targets)) {
    await letOthersRun();
    const selection = await referencing(session, key, batch);
    if (!selection) continue;
    const own = toDelete.get(selection.table.id);
    parts.push(
      await readRows(
        session,
        own && isCheapToLeaveOut(session.dialect, own) ? without(session, selection, own) : selection,
      ),
    );
  }
  return parts.length > 0 ? joined(parts[0].table, parts) : undefined;
}

/** InnoDB's foreign key check locks the parent in the referenced index, which a primary key lock doesn't cover. */
async function lockTargetIndex(session: Session, key: ReferenceEdge, targets: Rows): Promise<void> {
  const { dialect } = session;
  const { table } = targets;
  const columns = key.to.columns.map((name) => findColumn(table.columns, name));
  const indexes = table.uniques.filter(({ parts }) =>
    columns.every((column, at) => column && parts[at]?.column === column),
  );
  if (!dialect.indexHint || indexes.some(({ primary }) => primary)) return;
  for (const { name, parts } of indexes) {
    const indexed = parts.slice(0, columns.length).map(({ column }) => column!);
    for (const batch of batchesOf(targets)) {
      const cells = await readColumns(
        session,
        indexed,
        `FROM ${table.sql} AS ${ROW} WHERE ${rowsSql(dialect, batch, ROW)}`,
      );
      const among = amongSql(
        dialect,
        indexed.map((column, at) => ({ column, cells: cells[at] })),
      );
      await session.run(
        `SELECT COUNT(*) FROM ${table.sql} AS ${ROW} ${dialect.indexHint(name)} WHERE ${among} ${dialect.lock('update')}`,
      );
    }
  }
}

/** Each way in which a row can reference the targets: by plain columns, or by a key inside a value. */
export async function* searchesFor({ session, locks }: Deleting, keys: ReferenceGraph, targets: TableRows) {
  const incoming = await keys.to(targets.name);
  await session.checkTables(incoming.map(({ from }) => from.table));
  for (const key of incoming) {
    if (locks && key.onDelete) await lockTargetIndex(session, key, targets);
    yield { key, isInside: key.path.length > 0 };
    if (key.listOf && key.path.length === 0) yield { key, isInside: true };
  }
  for (const key of keys.patternsTo(targets.name)) yield { key, isInside: true };
}

/** Blocks the undo for each outside row that references one of the run's rows, which are locked by now. */
export async function checkNotInUse(planning: Planning, keys: ReferenceGraph, toDelete: RowsByTable): Promise<void> {
  const { session } = planning;
  const outside = new Map<string, { from: KeyEnd; target: string; parts: Rows[] }>();
  const note = (from: KeyEnd, target: TableRows, rows: Rows | undefined) => {
    const others = rows && staying(toDelete, rows);
    if (!others || sizeOf(others) === 0) return;
    const make = () => ({ from, target: target.model.name, parts: [] });
    entry(outside, `${others.table.id} ${target.table.id}`, make).parts.push(others);
  };

  for (const targets of toDelete.values()) {
    for await (const { key, isInside } of searchesFor(planning, keys, targets)) {
      const rows = isInside
        ? (await mentionsOf(session, key, targets, toDelete))?.from
        : await rowsReferencing(session, key, targets, toDelete);
      note(key.from, targets, rows);
    }
  }

  for (const { from, target, parts } of outside.values()) {
    const { table } = parts[0];
    const rows = { table, identity: distinctKeys(joined(table, parts).identity).keys };
    await blockRows(planning, from.model, rows, {
      reason: 'in_use',
      target,
      columns: from.columns,
      ...(!from.model && { table: qualified(from.table) }),
    });
  }
}
