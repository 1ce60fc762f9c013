import { aliased, deleteSql, doubleQuote, integerCell } from '../common';
import type { Dialect, Vector } from '../contract';
import type { Cell } from '../schema';
import { enlargeCache } from './cache';
import { describe, revisions } from './catalogue';
import { cells } from './cells';
import { checksums } from './checksums';
import { constraints } from './constraints';
import { deleteCycle } from './delete';
import { digest, quickDigests } from './digest';
import { outline } from './outline';
import { packed, patch, valuesOf } from './patch';
import { containsInAnyCase } from './search';
import { literal, read, strayValue, text } from './sql';

function onlyIntegers(vectors: readonly Vector[]): boolean {
  return vectors.every(({ cells }) => cells.every((cell) => Number.isSafeInteger(cell)));
}

export const sqlite: Dialect = {
  name: 'sqlite',
  introspector: { ignoresCase: true, revisions, describe, outline, constraints },
  types: {
    isDynamic: true,
    strayValue,
    fractionDigits: 6,
    specialNumbers: ['Infinity', '-Infinity'],
    textType: 'TEXT',
    likeOperator: 'like',
  },
  serials: 'counted',
  locksSource: false,
  singleWriter: true,

  quote: doubleQuote,
  text,
  literal,
  containsInAnyCase,
  read,
  patch,
  digest,
  quickDigests,
  checksums,
  delete: deleteSql,
  deleteCycle,

  typed: (_column, sql) => sql,
  // The driver rounds integers past 2^53, and an instance with a rounded key would identify another row.
  forDriver: ({ kind }, sql) =>
    kind === 'integer'
      ? `iif(${sql} BETWEEN -9007199254740991 AND 9007199254740991, ${sql}, CAST(${sql} AS TEXT))`
      : sql,
  // length() of a text counts characters up to the first NUL. For a blob it counts bytes, without reading them.
  size: ({ kind }, sql) => (kind === 'binary' ? `length(${sql})` : `length(CAST(${sql} AS BLOB))`),
  comparable: ({ collation }, sql) =>
    `quote(${collation === 'NOCASE' ? `lower(${sql})` : collation === 'RTRIM' ? `rtrim(${sql})` : sql})`,

  among(expressions, vectors) {
    const [{ column, cells }] = vectors;
    if (vectors.length > 1) {
      const keys = packed(vectors);
      const rows = keys ? `${keys.values.join(', ')} FROM ${keys.from}` : `* FROM (${valuesOf(vectors, false)})`;
      return `(${expressions.join(', ')}) IN (SELECT ${rows})`;
    }
    if (column.kind === 'integer' && onlyIntegers(vectors)) {
      return `${expressions[0]} IN (SELECT value FROM json_each('[${cells.join(',')}]'))`;
    }
    return `${expressions[0]} IN (${cells.map((cell) => literal(column, cell)).join(',')})`;
  },

  loosely: (sql) => sql,
  // Times are text, in whichever format their writer chose.
  instant: (sql) => `julianday(${sql})`,
  equalOrBothNull: (left, right) => `${left} IS ${right}`,

  join: ({ from }, table, on) => `${from} CROSS JOIN ${table} ON ${on}`,
  subqueryKey: (sql) => sql,

  // OR ABORT overrides a table's own ON CONFLICT REPLACE, which would delete the source to make room for its copy.
  insert: (table, columns, select) =>
    `INSERT OR ABORT INTO ${table.sql} (${columns.map((column) => doubleQuote(column.name)).join(', ')}) ${select}`,

  update(table, alias, { from }, on, values) {
    const changes = values.map(([column, sql]) => `${doubleQuote(column.name)} = ${sql}`);
    return `UPDATE OR ABORT ${table.sql} AS ${alias} SET ${changes.join(', ')} FROM ${from} WHERE ${on}`;
  },

  lock: () => '',

  cells,

  // We hold the write lock, so nobody else can take these keys. AUTOINCREMENT never reuses the keys of deleted rows.
  async reserve(executor, requests) {
    const lasts = requests.map(({ table, column }) => {
      const used = `(SELECT seq FROM sqlite_sequence WHERE name = ${text(table.name)} COLLATE NOCASE)`;
      const highest = `(SELECT max(${doubleQuote(column.name)}) FROM ${table.sql})`;
      return `CAST(max(coalesce(${highest}, 0), ${table.remembersKeys ? `coalesce(${used}, 0)` : 0}) AS TEXT)`;
    });
    const [row] = await executor.select<Record<string, string>>(`SELECT ${aliased(lasts)}`);
    return requests.map(({ count }, i) => {
      const last = Number(row[`c${i}`]);
      const next = Number.isSafeInteger(last + count)
        ? (n: number): Cell => last + n + 1
        : (n: number): Cell => integerCell(BigInt(row[`c${i}`]) + BigInt(n + 1));
      const keys = new Array<Cell>(count);
      for (let n = 0; n < count; n++) keys[n] = next(n);
      return keys;
    });
  },

  expect: enlargeCache,

  // This takes the write lock and changes no data. BEGIN IMMEDIATE would too, but Sequelize leaks the connection when
  // that finds the database busy, and it can't be used inside the caller's transaction.
  hold: (executor) => executor.run('PRAGMA incremental_vacuum(1)'),

  // If we can get the write lock, no run is holding it.
  async isHeld(executor, token) {
    await this.hold(executor, token);
    return false;
  },

  classify({ code, message }) {
    const [, index, columns] = /UNIQUE constraint failed: (?:index '(.*)'|(.*))/.exec(String(message)) ?? [];
    if (index || columns) {
      return {
        kind: 'unique',
        index,
        columns: columns?.split(', ').map((name) => name.slice(name.lastIndexOf('.') + 1)),
      };
    }
    if (code === 'SQLITE_BUSY' || code === 'SQLITE_LOCKED') return { kind: 'transient' };
    if (/no such table/.test(String(message))) return { kind: 'missing_table' };
    return { kind: /constraint failed|datatype mismatch|cannot store/.test(String(message)) ? 'invalid' : 'other' };
  },
};
