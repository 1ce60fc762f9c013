import { crc32 } from 'node:zlib';
import { aliased, doubleQuote } from '../common';
import type { Executor } from '../contract';
import { isLarge } from '../schema';
import type { Column, Table } from '../schema';

/** A longer value enters a digest by its length and its two ends. */
const LONGEST = 8192;
/** As plain texts, since SQLite would work out a blob or a char() again for every row. */
const [NULL, SEPARATOR] = ["'\x1E'", "'\x1F'"];

function wholeValue({ kind, nullable }: Column, sql: string): string {
  // Only quote() prints all the digits of a float.
  if (['float', 'decimal', 'other'].includes(kind)) return `quote(${sql})`;
  return nullable ? `ifnull(${sql}, ${NULL})` : sql;
}

function partOf(column: Column, sql: string): string {
  const whole = wholeValue(column, sql);
  if (!isLarge(column)) return whole;
  // Bytes are known at once, while characters must be counted.
  const isLong = `length(CAST(${sql} AS BLOB)) > ${LONGEST} AND length(${sql}) > ${LONGEST}`;
  return `iif(${isLong}, length(${sql}) || substr(${sql}, 1, ${LONGEST / 2}) || substr(${sql}, -${LONGEST / 2}), ${whole})`;
}

function listOf(column: Column, alias: string): string {
  const part = partOf(column, `${alias}.${doubleQuote(column.name)}`);
  // The default separator is quicker, and these kinds hold no comma.
  const isPlain = ['integer', 'boolean', 'datetime', 'date'].includes(column.kind);
  return `CAST(group_concat(${isPlain ? part : `${part}, ${SEPARATOR}`}) AS BLOB)`;
}

/**
 * SQLite has no checksum of its own, so each column comes as one value, and gets one here. The keys need not come,
 * since `rest` names them.
 */
export async function digest(executor: Executor, table: Table, alias: string, rest: string): Promise<string> {
  const columns = table.columns.filter((column) => !table.identity.includes(column));
  const lists = ['CAST(count(*) AS BLOB)', ...columns.map((column) => listOf(column, alias))];
  const [row] = await executor.select<Record<string, Buffer | null>>(`SELECT ${aliased(lists)} ${rest}`);
  return [rest, ...Object.values(row)].map((content) => crc32(content ?? '')).join();
}
