// The server reports only the first key that an insert assigned, and the other keys need not be consecutive.
import { integerCell } from '../common';
import type { Executor, Inserted } from '../contract';
import type { Cell, Column, Table } from '../schema';
import { cells } from './cells';
import { beginSnapshot } from './snapshot';
import { quote, read } from './sql';

export async function assigned(
  executor: Executor,
  table: Table,
  column: Column,
  insert: () => Promise<Inserted>,
): Promise<Cell[] | undefined> {
  // The snapshot hides the rows that other transactions add from now on.
  if (table.interleavesKeys) await beginSnapshot(executor, table);
  const inserted = await insert();
  const { count, id } = inserted;
  if (count === 1 && Number.isSafeInteger(id) && id > 0 && !table.hasTriggers) return [id];
  const key = quote(column.name);
  const newest = `FROM ${table.sql} WHERE ${key} >= LAST_INSERT_ID() ORDER BY ${key} LIMIT ${count + 1}`;
  const [keys] = await cells(executor, [read(column, key)], newest);
  // After a trigger has set the keys, LAST_INSERT_ID() is still that of an earlier statement.
  if (Number(keys[0]) !== id) return [];
  // Other transactions' rows are visible. Their keys all follow ours, unless the server interleaves inserts.
  if (keys.length > count && count > 1 && table.interleavesKeys) return undefined;
  return keys.slice(0, count).map((cell) => integerCell(cell!));
}
