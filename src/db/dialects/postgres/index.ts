import { aliased, deleteSql, doubleQuote, integerCell, withClause } from '../common';
import type { Dialect } from '../contract';
import type { Cell } from '../schema';
import { describe, revisions } from './catalogue';
import { cells } from './cells';
import { checksums } from './checksums';
import { constraints } from './constraints';
import { deleteCycle } from './delete';
import { lockKey, namedLocks } from './locks';
import { outline } from './outline';
import { array, patch } from './patch';
import { intervalText } from './settings';
import { plain, text, typed } from './sql';
import { hidesRows, otherSchemas } from './visibility';

export const postgres: Dialect = {
  name: 'postgres',
  introspector: { ignoresCase: false, revisions, describe, outline, constraints, hidesRows, otherSchemas },
  types: {
    fractionDigits: 6,
    specialNumbers: ['NaN', 'Infinity', '-Infinity'],
    refusesNul: true,
    refusesMixedComparison: true,
    bigintsAsText: true,
    parsesComposites: true,
    textType: 'TEXT',
    likeOperator: 'iLike',
  },
  serials: 'sequence',
  locksSource: false,
  singleWriter: false,
  rollsBackInSilence: true,

  quote: doubleQuote,
  text,
  typed,
  patch,
  checksums,
  delete: deleteSql,
  deleteCycle,

  literal: (column, cell) => typed(column, cell === null ? 'NULL' : text(plain(column, cell))),

  read(column, sql) {
    if (column.kind === 'binary') return `encode(${sql}, 'hex')`;
    if (column.kind === 'boolean') return `(${sql})::int`;
    if (column.baseType === 'interval' || column.baseType === 'interval[]') return intervalText(sql);
    return column.kind === 'integer' && column.baseType !== 'bigint' ? sql : `(${sql})::text`;
  },

  size: (column, sql) => `octet_length(${column.kind === 'binary' ? sql : `${sql}::text`})`,
  comparable: (part, sql) => (part.loose ? `lower((${sql})::text COLLATE "default")` : `(${sql})::text`),

  among(expressions, vectors) {
    const [first] = vectors;
    if (vectors.length === 1 && first.column.kind !== 'array') {
      return `${expressions[0]} = ANY(${array(first)}::${first.column.baseType}[])`;
    }
    const { from, values } = patch(vectors);
    return `(${expressions.join(', ')}) IN (SELECT ${values.join(', ')} FROM ${from})`;
  },

  loosely: (sql) => `(${sql})::text`,
  equalOrBothNull: (left, right) => `(${left} = ${right} OR ${left} IS NULL AND ${right} IS NULL)`,
  join: ({ from }, table, on) => `${from} JOIN ${table} ON ${on}`,

  // Foreign keys are checked when the statement ends, so only keys that the insert assigns need the rows in order.
  insert(table, columns, select) {
    const names = columns.map((column) => doubleQuote(column.name)).join(', ');
    return `INSERT INTO ${table.sql} ${names && `(${names})`} OVERRIDING SYSTEM VALUE ${select}`;
  },

  async insertReturning(executor, insert, column) {
    const key = doubleQuote(column.name);
    // Sequelize would treat a statement that starts with INSERT as one of its own inserts.
    const rows = await executor.select<{ key: string }>(
      `WITH _new AS (${insert} ORDER BY _p.n RETURNING ${key}) SELECT ${key}::text AS key FROM _new`,
    );
    return rows.map((row) => integerCell(row.key));
  },

  // A row's xmin is the 32-bit id of the subtransaction that wrote it. Its full id is at least `txid_current()`.
  async commitCondition(executor, from) {
    const writer = `txid_current() + ((xmin::text::bigint - txid_current()) & 4294967295)`;
    const [row] = await executor.select(`SELECT (${writer})::text AS writer ${from}`);
    return row ? `txid_status(${row.writer}) = 'committed'` : 'false';
  },

  update(table, alias, { from }, on, values) {
    const changes = values.map(([column, sql]) => `${doubleQuote(column.name)} = ${sql}`);
    return `UPDATE ${table.sql} AS ${alias} SET ${changes.join(', ')} FROM ${from} WHERE ${on}`;
  },

  lock: (mode) =>
    ({
      keep: 'FOR KEY SHARE',
      share: 'FOR SHARE',
      change: 'FOR NO KEY UPDATE',
      update: 'FOR UPDATE',
      'update-or-skip': 'FOR UPDATE SKIP LOCKED',
    })[mode],
  cells,

  together: {
    async cells(executor, selects) {
      const lists = selects.map(
        ({ name, expressions }) =>
          `(SELECT json_build_array(${expressions.map((_, i) => `coalesce(json_agg(c${i}), '[]')`).join(', ')})::text FROM ${name})`,
      );
      const [row] = await executor.select<Record<string, string>>(`${withClause(selects)} SELECT ${aliased(lists)}`);
      return selects.map((_, i) => JSON.parse(row[`c${i}`]) as Cell[][]);
    },
    among: (expression, subquery) => `${expression} = ANY(ARRAY(${subquery}))`,
  },

  async digest(executor, _table, alias, rest) {
    const [row] = await executor.select(`SELECT sum(hashtextextended(${alias}::text, 0))::text AS digest ${rest}`);
    return String(row.digest);
  },

  async reserve(executor, requests) {
    const lists = requests.map(
      ({ column, count }) =>
        `array_to_string(ARRAY(SELECT ${column.defaultSql} FROM generate_series(1, ${count})), ',')`,
    );
    const [row] = await executor.select<Record<string, string>>(`SELECT ${aliased(lists)}`);
    return requests.map((_, i): Cell[] => row[`c${i}`].split(',').map(integerCell));
  },

  // A connection caches its foreign key check plans. One made for a small table would scan all new rows per check.
  async expect(executor, rows) {
    if (rows > 2000) await executor.run('DISCARD PLANS');
  },

  hold: (executor, token) => executor.run(`SELECT pg_advisory_xact_lock(${lockKey(token)})`),

  namedLocks,

  async isHeld(executor, token) {
    const [row] = await executor.select(`SELECT pg_try_advisory_xact_lock_shared(${lockKey(token)}) AS free`);
    return !row.free;
  },

  classify({ code, constraint }) {
    if (code === '23505') return { kind: 'unique', index: String(constraint) };
    if (code === '40001' || code === '40P01') return { kind: 'transient' };
    if (code === '55P03') return { kind: 'other', isLocked: true };
    if (code === '42P01') return { kind: 'missing_table' };
    if (code === '25006') return { kind: 'other', setting: 'default_transaction_read_only' };
    // The driver's own errors have no SQLSTATE.
    const isDisconnected = code === '25P03' || !/^[\dFHPX][\dA-Z]{4}$/.test(String(code));
    return { kind: /^2[23]...$/.test(String(code)) ? 'invalid' : 'other', isDisconnected };
  },
};
