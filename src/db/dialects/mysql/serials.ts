// The server tells only the first key that an insert has assigned, and the others needn't follow it one by one.
import { integerCell } from '../common';
import type { Executor, Inserted, Rider } from '../contract';
import type { Cell, Column, Table } from '../schema';
import { cells } from './cells';
import { beginSnapshot } from './snapshot';
import { quote, read } from './sql';

function newestSql(table: Table, key: string, count: number): string {
  return `FROM ${table.sql} WHERE ${key} >= LAST_INSERT_ID() ORDER BY ${key} LIMIT ${count}`;
}

/** After a trigger has set the keys, LAST_INSERT_ID() is still that of an earlier statement. */
function ifOurs(keys: Cell[], { id }: Inserted): Cell[] {
  return Number(keys[0]) === id ? keys : [];
}

export async function assigned(
  executor: Executor,
  table: Table,
  column: Column,
  insert: () => Promise<Inserted>,
  rider: () => Rider | undefined,
): Promise<Cell[] | undefined> {
  // The snapshot keeps the rows that others add from now on out of sight.
  if (table.interleavesKeys) await beginSnapshot(executor, table);
  const inserted = await insert();
  const { count, id } = inserted;
  if (count === 1 && Number.isSafeInteger(id) && id > 0 && !table.hasTriggers) return [id];
  const key = quote(column.name);
  const along = rider();
  const expressions = [read(column, key), ...(along ? [along.sql] : [])];
  const [found, answers] = await cells(executor, expressions, newestSql(table, key, count + 1));
  if (found.length > 0) along?.take(answers[0]);
  const keys = ifOurs(found, inserted);
  // Others' rows are in sight. They all come after ours, unless the server interleaves inserts.
  if (keys.length > count && count > 1 && table.interleavesKeys) return undefined;
  return keys.slice(0, count).map((cell) => integerCell(cell!));
}

export function assignedLater(table: Table, column: Column, inserted: Inserted, take: (keys: Cell[]) => void): Rider {
  const key = quote(column.name);
  const newest = `SELECT CAST(${key} AS CHAR) AS c ${newestSql(table, key, inserted.count)}`;
  return {
    sql: `(SELECT CAST(JSON_ARRAYAGG(c) AS CHAR) FROM (${newest}) AS _keys)`,
    take(list) {
      const keys = JSON.parse(String(list ?? '[]')) as string[];
      keys.sort((a, b) => Number(BigInt(a) - BigInt(b)));
      take(ifOurs(keys.map(integerCell), inserted));
    },
  };
}
