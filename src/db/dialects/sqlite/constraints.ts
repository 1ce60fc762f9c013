import { groupBy } from '../../../support/collections';
import { type Constraint, onDeleteOf } from '../constraints';
import type { Executor } from '../contract';
import type { TableName } from '../schema';
import { text } from './sql';

type Part = Record<'holder' | 'source' | 'target' | 'action', string> & { id: number; targetColumn: string | null };

/** SQLite compares names case-insensitively, but only for ASCII letters. */
export function fold(name: string): string {
  return name.replace(/[A-Z]/g, (letter) => letter.toLowerCase());
}

/**
 * A key may spell its target in another case, name a missing table, or name no column when it references the primary
 * key. `asWritten` leaves all that unresolved, so that a cached table's keys don't depend on other tables' definitions.
 */
export async function constraints(
  executor: Executor,
  end: 'from' | 'to',
  names: readonly TableName[],
  { asWritten = false } = {},
): Promise<Constraint[][]> {
  const primaryColumn = asWritten ? 'NULL' : '(SELECT name FROM pragma_table_info(t.name) WHERE pk = k.seq + 1)';
  const parts = await executor.select<Part>(
    `SELECT m.name AS holder, k.id, k."from" AS source, coalesce(t.name, k."table") AS target,
       k.on_delete AS action, coalesce(k."to", ${primaryColumn}) AS targetColumn
     FROM sqlite_master AS m JOIN pragma_foreign_key_list(m.name) AS k
     ${asWritten ? 'LEFT ' : ''}JOIN sqlite_master AS t ON t.type = 'table' AND t.name = k."table" COLLATE NOCASE
     WHERE m.type = 'table' AND ${end === 'from' ? 'm' : 't'}.name COLLATE NOCASE IN (${names.map(({ name }) => text(name))})
     ORDER BY m.name, k.id, k.seq`,
  );
  const endOf = (table: string) => ({ id: fold(table), schema: 'main', table, inDefaultSchema: true });
  const all = [...groupBy(parts, ({ id, holder }) => `${id} ${holder}`).values()].map((key) => ({
    from: { ...endOf(key[0].holder), columns: key.map(({ source }) => source) },
    to: { ...endOf(key[0].target), columns: key.flatMap(({ targetColumn }) => targetColumn ?? []) },
    onDelete: onDeleteOf(key[0].action),
  }));
  // SQLite itself can't enforce a key that references the primary key of a table that has none.
  const usable = all.filter(({ from, to }) => asWritten || from.columns.length === to.columns.length);
  return names.map(({ name }) => usable.filter((key) => key[end].id === fold(name)));
}
