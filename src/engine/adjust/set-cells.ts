import type { Cell, Column, Table } from '../../db/dialects/schema';
import type { ModelClass } from '../../db/sequelize/metadata';
import { columnSql, joinSql, ROW, sourceJoin } from '../../db/sessions/columns';
import type { Session } from '../../db/sessions/session';
import { chunks, KEYS_PER_QUERY } from '../../support/collections';
import { ignoredAdjustment, mayAlterUpdates, refusedAdjustment } from './refusals';

interface Adjusted {
  model: ModelClass;
  table: Table;
  column: Column;
  attribute: string;
}

/** Gives existing rows new values in one column that is not part of their identity. Rows that are gone are ignored. */
export async function setCells(
  session: Session,
  { model, table, column, attribute }: Adjusted,
  rows: readonly { identity: readonly Cell[]; cell: Cell }[],
): Promise<void> {
  const { dialect } = session;
  for (const batch of chunks(rows, KEYS_PER_QUERY)) {
    const patch = dialect.patch([
      ...table.identity.map((part, i) => ({ column: part, cells: batch.map(({ identity }) => identity[i]) })),
      { column, cells: batch.map(({ cell }) => cell) },
    ]);
    const value = patch.values[table.identity.length];
    const on = joinSql(dialect, table.identity, patch);
    await session.update(dialect.update(table, ROW, patch, on, [[column, value]])).catch((error) => {
      throw refusedAdjustment(session, model, attribute, error);
    });
    // A float may be rounded as it is stored, and so can't be compared.
    if (!mayAlterUpdates(session, table) || column.kind === 'float') continue;
    const own = columnSql(dialect, column);
    const differs = `${own} <> ${value} OR (${own} IS NULL) <> (${value} IS NULL)`;
    const newest = dialect.locksSource ? ` ${dialect.lock('share')}` : '';
    const rest = `FROM ${sourceJoin(dialect, table, patch)} WHERE ${differs} LIMIT 1${newest}`;
    const [wrong] = await dialect.cells(session, ['1'], rest);
    if (wrong.length > 0) throw ignoredAdjustment(model, column);
  }
}
