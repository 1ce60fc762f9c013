import { createHash } from 'node:crypto';
import { aliased, doubleQuote } from '../common';
import type { Executor } from '../contract';
import { isLarge } from '../schema';
import type { Column, Table } from '../schema';

/** A longer value enters a digest by its length and its two ends. */
const LONGEST = 8192;
/** As plain texts, since SQLite would work out a blob or a char() again for every row. */
const [NULL, SEPARATOR] = ["'\x1E'", "'\x1F'"];

function partOf(column: Column, sql: string): string {
  // Only quote() prints all the digits of a float.
  const whole = ['float', 'decimal', 'other'].includes(column.kind) ? `quote(${sql})` : `ifnull(${sql}, ${NULL})`;
  if (!isLarge(column)) return whole;
  // Bytes are known at once, while characters must be counted.
  const isLong = `length(CAST(${sql} AS BLOB)) > ${LONGEST} AND length(${sql}) > ${LONGEST}`;
  return `iif(${isLong}, length(${sql}) || substr(${sql}, 1, ${LONGEST / 2}) || substr(${sql}, -${LONGEST / 2}), ${whole})`;
}

/** SQLite has no hash function of its own, so each column comes as one value, and is hashed here. */
export async function digest(executor: Executor, table: Table, alias: string, rest: string): Promise<string> {
  const lists = table.columns.map(
    (column) => `CAST(group_concat(${partOf(column, `${alias}.${doubleQuote(column.name)}`)}, ${SEPARATOR}) AS BLOB)`,
  );
  const [row] = await executor.select<Record<string, Buffer | null>>(`SELECT ${aliased(lists)} ${rest}`);
  const hash = createHash('sha1');
  for (const content of Object.values(row)) hash.update(content ?? '').update('\x1D');
  return hash.digest('hex');
}
