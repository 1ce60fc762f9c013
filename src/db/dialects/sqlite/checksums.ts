// SQLite has no hash function, so each row is read as one text and hashed here. The log stores these checksums, so
// that text must never change.
import { createHash, hash } from 'node:crypto';
import { positions, weighedChunks } from '../../../support/collections';
import { inSlices } from '../../../support/pace';
import { aliased, doubleQuote } from '../common';
import type { ChecksumQuery, Dialect, Executor } from '../contract';
import type { Cell, Column } from '../schema';
import { cells } from './cells';
import { literal, read } from './sql';

/** A longer value appears in the row's text only as its length, and its bytes are fetched afterwards. */
const MAX_INLINE_BYTES = 1024;
const MAX_BYTES_PER_QUERY = 8 << 20;
const MAX_ROWS_PER_QUERY = 400;

/** Control characters that enclose a float, and the length of a long value. */
const [FLOAT, LONG] = ['\x1E', '\x1F'];
const FLOATS = new RegExp(`${FLOAT}([\\d.e+-]+|-?Inf)${FLOAT}`, 'g');
const LENGTHS = new RegExp(`${LONG}(\\d+)${LONG}`, 'g');

const sqlOf = (alias: string, { name, pseudo }: Column) => pseudo?.(alias) ?? `${alias}.${doubleQuote(name)}`;
const bytesOf = (sql: string) => `length(CAST(${sql} AS BLOB))`;

function part(sql: string): string {
  const unlessLong = (size: string, inline: string) =>
    `iif(${size} > ${MAX_INLINE_BYTES}, '${LONG}' || ${size} || '${LONG}', ${inline})`;
  return `CASE typeof(${sql}) WHEN 'integer' THEN ${sql} WHEN 'null' THEN 'N'
    WHEN 'text' THEN ${unlessLong(bytesOf(sql), `${bytesOf(sql)} || ':' || ${sql}`)}
    WHEN 'real' THEN '${FLOAT}' || quote(${sql}) || '${FLOAT}'
    ELSE ${unlessLong(`length(${sql})`, `'X' || hex(${sql})`)} END`;
}

/** Builds a balanced tree, because SQLite limits the depth of an expression. */
function concatenated(parts: readonly string[]): string {
  if (parts.length === 1) return parts[0];
  const half = parts.length >> 1;
  return `(${concatenated(parts.slice(0, half))} || ',' || ${concatenated(parts.slice(half))})`;
}

/** Versions of SQLite print the same float with different digits. */
function withCanonicalFloats(text: string): string {
  if (!text.includes(FLOAT)) return text;
  return text.replace(FLOATS, (_, digits: string) => String(Number(digits.replace('Inf', 'Infinity'))));
}

function longBytesIn(text: string): number {
  return text.includes(LONG) ? [...text.matchAll(LENGTHS)].reduce((sum, [, length]) => sum + Number(length), 0) : 0;
}

/** For each row with one of these identities, a hash of its long values. */
async function hashLongValues(executor: Executor, { table, alias, columns }: ChecksumQuery, identities: Cell[][]) {
  const key = table.identity.map((column) => sqlOf(alias, column));
  const on = key.map((sql, i) => `${sql} = _k.column${i + 2}`);
  const wanted = identities.map(
    (parts, at) => `(${[at, ...parts.map((cell, i) => literal(table.identity[i], cell))]})`,
  );
  const values = columns.map((column) => {
    const sql = sqlOf(alias, column);
    return `iif(${bytesOf(sql)} > ${MAX_INLINE_BYTES}, CAST(${sql} AS BLOB), NULL)`;
  });
  const rows = await executor.select<Record<string, Buffer | null> & { place: number }>(
    `SELECT _k.column1 AS place, ${aliased(values)}
     FROM (VALUES ${wanted}) AS _k CROSS JOIN ${table.sql} AS ${alias} ON ${on.join(' AND ')}`,
  );
  const hashes = new Array<string | undefined>(identities.length);
  for (const row of rows) {
    const all = createHash('sha256');
    for (const i of columns.keys()) all.update(row[`c${i}`] ?? '');
    hashes[row.place] = all.digest('hex');
  }
  return hashes;
}

export const checksums: Dialect['checksums'] = async (executor, query) => {
  const { table, alias, columns, expressions, rest } = query;
  const row = `${concatenated(columns.map((column) => part(sqlOf(alias, column))))} || ''`;
  const identitySql = table.identity.map((column) => read(column, sqlOf(alias, column)));
  const all = [row, ...expressions, ...identitySql];
  const [first, ...others] = await cells(executor, all, rest);
  const identity = others.splice(expressions.length);
  const texts: (string | null)[] = first.map(String);

  const bytes = texts.map((text) => longBytesIn(text!));
  const long = positions(texts.length).filter((at) => bytes[at] > 0);
  for (const rows of weighedChunks(long, MAX_ROWS_PER_QUERY, MAX_BYTES_PER_QUERY, (at) => bytes[at])) {
    const identities = rows.map((at) => identity.map((vector) => vector[at]));
    const hashes = await hashLongValues(executor, query, identities);
    for (const [i, at] of rows.entries()) texts[at] = hashes[i] ? `${texts[at]} ${hashes[i]}` : null;
  }

  const sums = new Array<Cell>(texts.length);
  await inSlices(texts.length, (at) => {
    const text = texts[at];
    sums[at] = text === null ? null : parseInt(hash('sha256', withCanonicalFloats(text)).slice(0, 12), 16);
  });
  return [sums, ...others];
};
