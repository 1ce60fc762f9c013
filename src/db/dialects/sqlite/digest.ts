// SQLite has no checksum function, so each column is read as one concatenated value and hashed here.
import { createHash } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { crc32 } from 'node:zlib';
import { aliased, doubleQuote } from '../common';
import type { Dialect, Executor } from '../contract';
import { type Column, isLarge, type Table } from '../schema';
import { FROZEN_ALIAS, frozenFromClause } from './frozen-from-clause';

/** A longer value contributes only its length, its start and its end to a digest. */
const LONGEST = 8192;
/** Plain string literals, because SQLite would evaluate a blob or a char() again for every row. */
const [NULL, SEPARATOR] = ["'\x1E'", "'\x1F'"];
/** Values of these kinds contain no comma, or only inside JSON's brackets and quotes. */
const COMMA_FREE = ['integer', 'boolean', 'datetime', 'date', 'json'];
/** Above this size, hashing is slow enough to be worth overlapping with SQLite's next read. */
const MANY_BYTES = 500_000;

function wholeValue({ kind, nullable }: Column, sql: string): string {
  // Only quote() prints all the digits of a float.
  if (['float', 'decimal', 'other'].includes(kind)) return `quote(${sql})`;
  return nullable ? `ifnull(${sql}, ${NULL})` : sql;
}

function partOf(column: Column, alias: string): string {
  const sql = `${alias}.${doubleQuote(column.name)}`;
  const whole = wholeValue(column, sql);
  if (!isLarge(column)) return whole;
  // The byte length is checked first because it is known at once, while characters must be counted.
  const isLong = `length(CAST(${sql} AS BLOB)) > ${LONGEST} AND length(${sql}) > ${LONGEST}`;
  return `iif(${isLong}, length(${sql}) || substr(${sql}, 1, ${LONGEST / 2}) || substr(${sql}, -${LONGEST / 2}), ${whole})`;
}

/** For each of `lists`, which are arguments of group_concat(), what that gives. */
async function concatenate(executor: Executor, lists: readonly string[], rest: string): Promise<(Buffer | '')[]> {
  if (lists.length === 0) return [];
  const blobs = aliased(lists.map((list) => `CAST(group_concat(${list}) AS BLOB)`));
  const [row] = await executor.select<Record<string, Buffer | null>>(`SELECT ${blobs} ${rest}`);
  return Object.values(row).map((content) => content ?? '');
}

export async function digest(executor: Executor, table: Table, alias: string, rest: string): Promise<string> {
  const lists = table.columns.map((column) => `${partOf(column, alias)}, ${SEPARATOR}`);
  const hash = createHash('sha1');
  for (const content of await concatenate(executor, lists, rest)) hash.update(content).update('\x1D');
  return hash.digest('hex');
}

export const quickDigests: Dialect['quickDigests'] = {
  // With more rows, each statement would have to allocate fresh memory for its values.
  rowsEach: 5000,
  atOnce: 2,

  // The key columns are not read, since the FROM clause names their values and is hashed too.
  async digest(executor, table, keys, known) {
    const rest = frozenFromClause(table, keys);
    const lists = table.columns
      .filter((column) => !table.identity.includes(column) && column !== known?.column)
      // The default separator is faster.
      .map((column) => partOf(column, FROZEN_ALIAS) + (COMMA_FREE.includes(column.kind) ? '' : `, ${SEPARATOR}`));
    const contents = await concatenate(executor, lists, rest);
    // The driver needs the event loop to start the next statement.
    if (contents.some(({ length }) => length > MANY_BYTES)) await sleep(1);
    return [rest, JSON.stringify(known?.cells ?? []), ...contents].map((content) => crc32(content)).join();
  },
};
