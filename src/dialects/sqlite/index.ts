import { createHash } from 'node:crypto';
import { aggregatedCells, aliased, deleteSql, doubleQuote, integerCell } from '../common';
import type { Dialect, Vector } from '../contract';
import { packKeys } from '../packed';
import { isLarge } from '../schema';
import type { Cell } from '../schema';
import { describe, stamps } from './catalogue';
import { constraints } from './constraints';
import { deleteRing } from './delete';
import { literal, read, text } from './sql';

/** A longer value enters a digest by its length and its two ends: SQLite has no hash function of its own. */
const DIGEST_BYTES = 8192;
/** 16 MB at the usual page size. */
const SPILL_PAGES = 4096;

function rowsOf(vectors: readonly Vector[], numbered: boolean): string {
  const rows = vectors[0].cells.map((_, row) => {
    let sql = '(';
    for (let i = 0; i < vectors.length; i++) sql += (i ? ',' : '') + literal(vectors[i].column, vectors[i].cells[row]);
    return numbered ? `${sql},${row + 1})` : `${sql})`;
  });
  return `VALUES ${rows.join(',')}`;
}

function onlyIntegers(vectors: readonly Vector[]): boolean {
  return vectors.every(({ cells }) => cells.every((cell) => Number.isSafeInteger(cell)));
}

export const sqlite: Dialect = {
  name: 'sqlite',
  serials: 'counted',
  locksSource: false,
  singleWriter: true,
  dirtyReads: false,
  rollsBackInSilence: false,
  bigintsAsText: false,

  quote: doubleQuote,
  text,
  literal,
  read,
  stamps,
  describe,
  constraints,
  delete: deleteSql,
  deleteRing,

  typed: (_column, sql) => sql,
  // The driver rounds integers past 2^53, and an instance with a rounded key would stand for another row.
  forDriver: ({ kind }, sql) =>
    kind === 'integer'
      ? `iif(${sql} BETWEEN -9007199254740991 AND 9007199254740991, ${sql}, CAST(${sql} AS TEXT))`
      : sql,
  size: (_column, sql) => `length(${sql})`,
  comparable: ({ collation }, sql) =>
    `quote(${collation === 'NOCASE' ? `lower(${sql})` : collation === 'RTRIM' ? `rtrim(${sql})` : sql})`,

  among(expressions, vectors) {
    const [{ column, cells }] = vectors;
    if (vectors.length > 1) return `(${expressions.join(', ')}) IN (SELECT * FROM (${rowsOf(vectors, false)}))`;
    if (column.kind === 'integer' && onlyIntegers(vectors)) {
      return `${expressions[0]} IN (SELECT value FROM json_each('[${cells.join(',')}]'))`;
    }
    return `${expressions[0]} IN (${cells.map((cell) => literal(column, cell)).join(',')})`;
  },

  loosely: (sql) => sql,
  // Times are text, in whichever format their writer chose.
  instant: (sql) => `julianday(${sql})`,
  equalOrBothNull: (left, right) => `${left} IS ${right}`,

  patch(vectors) {
    const position = '(_p.key + 1)';
    const packed = packKeys(vectors, { number: '_p.value', position, divide: '/' });
    if (packed) return { from: `json_each(${packed.list}) AS _p`, values: packed.values, position };
    // VALUES, unlike JSON, carries blobs and 64-bit integers as they are. Without the LIMIT, SQLite copies a
    // statement's conditions into each of its rows, in a time that grows with their square.
    return {
      from: `(SELECT * FROM (${rowsOf(vectors, true)}) LIMIT -1) AS _p`,
      values: vectors.map((_, i) => `_p.column${i + 1}`),
      position: `_p.column${vectors.length + 1}`,
    };
  },

  join: ({ from }, table, on) => `${from} CROSS JOIN ${table} ON ${on}`,

  // OR ABORT overrides a table's own ON CONFLICT REPLACE, which would delete the source to make room for its copy.
  insert: (table, columns, select) =>
    `INSERT OR ABORT INTO ${table.sql} (${columns.map((column) => doubleQuote(column.name)).join(', ')}) ${select}`,

  update(table, alias, { from }, on, values) {
    const changes = values.map(([column, sql]) => `${doubleQuote(column.name)} = ${sql}`);
    return `UPDATE OR ABORT ${table.sql} AS ${alias} SET ${changes.join(', ')} FROM ${from} WHERE ${on}`;
  },

  series: (count) => `json_each('[${Array(count).fill(0).join(',')}]') AS _series`,
  lock: () => '',

  // The || keeps a text that came from json() from being nested as JSON.
  cells: (executor, expressions, rest) =>
    aggregatedCells(
      executor,
      (name) => `json_group_array(iif(typeof(${name}) = 'text', ${name} || '', ${name}))`,
      expressions,
      rest,
    ),

  async digest(executor, table, alias, rest) {
    const lists = table.columns.map((column) => {
      const sql = `${alias}.${doubleQuote(column.name)}`;
      const ends = `length(${sql}) || substr(${sql}, 1, ${DIGEST_BYTES / 2}) || substr(${sql}, -${DIGEST_BYTES / 2})`;
      // Only quote() prints all the digits of a float.
      const whole = ['float', 'decimal', 'other'].includes(column.kind) ? `quote(${sql})` : `ifnull(${sql}, X'1E')`;
      const part = isLarge(column) ? `iif(length(${sql}) > ${DIGEST_BYTES}, ${ends}, ${whole})` : whole;
      return `CAST(group_concat(${part}, X'1F') AS BLOB)`;
    });
    const [row] = await executor.select<Record<string, Buffer | null>>(`SELECT ${aliased(lists)} ${rest}`);
    const hash = createHash('sha1');
    for (const content of Object.values(row)) hash.update(content ?? '').update('\x1D');
    return hash.digest('hex');
  },

  statementBytes: async () => 8 << 20,

  // The write lock is ours, so nobody else can take these keys. AUTOINCREMENT never reuses those of deleted rows.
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

  // Without WAL, readers are locked out from the moment at which changed pages spill to the file: after 2 MB.
  async expect(executor, rows) {
    if (rows > 2000) await executor.run(`PRAGMA cache_spill = ${SPILL_PAGES}`);
  },

  // This takes the write lock and changes no data. BEGIN IMMEDIATE would too, but when that meets a busy database
  // Sequelize leaks the connection, and it can't be had inside the caller's transaction.
  hold: (executor) => executor.run('PRAGMA incremental_vacuum(1)'),

  // Whoever gets the write lock knows that no run has it.
  async isHeld(executor, token) {
    await this.hold(executor, token);
    return false;
  },

  async exclusively(executor, name, work) {
    await this.hold(executor, name);
    return work();
  },

  abandon: (connection) =>
    new Promise((resolve) =>
      (connection as { run(sql: string, done: () => void): void }).run('ROLLBACK', () => resolve()),
    ),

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
