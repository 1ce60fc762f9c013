import { createHash } from 'node:crypto';
import { isInteger } from '../common';
import type { Dialect, Executor, Vector } from '../contract';
import { packKeys } from '../packed';
import type { Cell, Column } from '../schema';
import { describe, revisions } from './catalogue';
import { cells, cellsOfEach } from './cells';
import { checksums } from './checksums';
import { constraints } from './constraints';
import { deleteCycle, deleteSql } from './delete';
import { subqueryKey } from './hash-join';
import { sendLong } from './long-statements';
import { outline } from './outline';
import { assigned } from './serials';
import { SETTINGS_BEHIND, withOwnSettings } from './settings';
import { firstChanged, GUARD, snapshots } from './snapshot';
import { MODE, quote, read, text, withSettings } from './sql';
import { hidesTables } from './visibility';

const DUPLICATE_ENTRY = 1062;
const NO_SUCH_TABLE = 1146;
const CLOSED_AS_IDLE = 4031;
/** Lock wait timeout, NOWAIT, deadlock, auto-increment deadlock, and a row or a table changed since the snapshot. */
const TRANSIENT = [1205, 3572, 1213, 1467, 1020, 1412];
/** NULL, out of range, truncated, malformed, no default, too long, no parent, and failed checks. */
const INVALID = [1048, 1264, 1265, 1292, 1364, 1366, 1406, 1452, 1977, 3140, 3819, 4025];

/** Without the exact type, a CASE between a new value and the stored one would turn both into text. */
function typed(column: Column, sql: string): string {
  if (column.kind === 'float') return `(${sql} + 0e0)`;
  if (column.kind === 'decimal') return `CAST(${sql} AS DECIMAL(65, ${/,(\d+)/.exec(column.type)?.[1] ?? 0}))`;
  if (column.baseType === 'bit') return `CAST(${sql} AS UNSIGNED)`;
  if (column.baseType === 'json') return `CAST(${sql} AS JSON)`;
  return column.collation ? `(CONVERT(${sql} USING ${column.charset}) COLLATE ${column.collation})` : sql;
}

function fromCell(column: Column, sql: string): string {
  return column.kind === 'binary' || column.kind === 'other' ? `UNHEX(${sql})` : typed(column, sql);
}

function literal(column: Column, cell: Cell): string {
  if (cell === null) return 'NULL';
  const isNumber = (column.kind === 'integer' || column.kind === 'boolean') && isInteger(cell);
  return isNumber ? String(cell) : fromCell(column, text(String(cell)));
}

/** JSON_TABLE truncates a value that doesn't fit or turns it into NULL, so the type is chosen to fit every value. */
function carrier({ column, cells }: Vector): string {
  const numeric = column.kind === 'integer' || column.kind === 'boolean';
  if (numeric && cells.every((cell) => cell === null || Number.isSafeInteger(cell))) return 'BIGINT';
  if (numeric && cells.every((cell) => cell === null || isInteger(cell))) return 'DECIMAL(65, 0)';
  const longest = cells.reduce<number>((most, cell) => Math.max(most, String(cell).length), 1);
  return `${longest <= 255 ? `VARCHAR(${longest})` : 'LONGTEXT'} CHARACTER SET utf8mb4`;
}

/** MySQL can lock a join with a JSON_TABLE only if that is in a subquery. MariaDB skips these versioned comments. */
function jsonTable(list: string, columns: readonly string[]): string {
  const table = `JSON_TABLE(${list}, '$[*]' COLUMNS (n FOR ORDINALITY, ${columns.join(', ')})) AS _p`;
  return `/*!80000 (SELECT * FROM */ ${table} /*!80000 ) AS _p */`;
}

async function statementBytes(executor: Executor): Promise<number> {
  const [[packet]] = await cells(executor, ['@@max_allowed_packet'], '');
  // Escaping and hexadecimal can quadruple the text.
  return Number(packet) / 5;
}

export const mysql: Dialect = {
  name: 'mysql',
  introspector: {
    ignoresCase: true,
    hidesTriggers: true,
    revisions,
    describe,
    outline,
    constraints,
    hidesTables,
    snapshots,
    statementBytes,
  },
  types: { fractionDigits: 0, specialNumbers: [], roundsJsonNumbers: true, textType: 'CHAR', likeOperator: 'like' },
  serials: 'assigned',
  locksSource: true,
  singleWriter: false,
  dirtyReads: true,
  scansLongText: true,

  quote,
  text,
  literal,
  typed,
  read,
  cells,
  together: { cells: cellsOfEach, among: (expression, subquery) => `${expression} IN (${subquery})` },
  subqueryKey,
  firstChanged,
  withOwnSettings,
  sendLong,
  checksums,
  delete: deleteSql,
  deleteCycle,
  indexHint: (index) => `FORCE INDEX (${quote(index)})`,

  // LENGTH would have to serialise MySQL's binary JSON to text first.
  size: ({ baseType }, sql, rough) => `${rough && baseType === 'json' ? 'JSON_STORAGE_SIZE' : 'LENGTH'}(${sql})`,
  comparable: ({ column }, sql) =>
    !column || column.collation ? `HEX(WEIGHT_STRING(RTRIM(${sql})))` : read(column, sql),

  among(expressions, vectors) {
    const [first] = vectors;
    if (vectors.length === 1)
      return `${expressions[0]} IN (${first.cells.map((c) => literal(first.column, c)).join(',')})`;
    const rows = first.cells.map((_, row) => `(${vectors.map((v) => literal(v.column, v.cells[row])).join(',')})`);
    return `(${expressions.join(', ')}) IN (${rows.join(',')})`;
  },

  // Compared with a number, the text "1x" would be 1.
  loosely: (sql) => `CONCAT(${sql})`,
  equalOrBothNull: (left, right) => `${left} <=> ${right}`,

  patch(vectors) {
    // With constants, the server finds the one row while it plans.
    if (vectors[0].cells.length === 1 && vectors.every(({ cells }) => Number.isSafeInteger(cells[0]))) {
      const values = vectors.map(({ column, cells }) => literal(column, cells[0]));
      return { from: '(SELECT 1 AS n) AS _p', values, position: '_p.n' };
    }
    const packed = packKeys(vectors, { number: '_p.c', position: '_p.n', divide: 'DIV' });
    if (packed) {
      const from = jsonTable(`'[${packed.numbers.join(',')}]'`, ["c BIGINT PATH '$'"]);
      return { from, values: packed.values, position: '_p.n' };
    }
    const rows = vectors[0].cells.map((_, row) => vectors.map((vector) => vector.cells[row]));
    const columns = vectors.map((vector, i) => `c${i} ${carrier(vector)} PATH '$[${i}]'`);
    return {
      from: jsonTable(text(JSON.stringify(rows)), columns),
      values: vectors.map(({ column }, i) => fromCell(column, `_p.c${i}`)),
      position: '_p.n',
    };
  },

  join: ({ from }, table, on) => `${from} STRAIGHT_JOIN ${table} ON ${on}`,

  insert: (table, columns, select, order, guarded) =>
    `${withSettings('INSERT', MODE, ...(guarded ? [GUARD] : []))} INTO ${table.sql} (${columns.map((column) => quote(column.name)).join(', ')}) ${select}` +
    (order ? ` ORDER BY ${order}` : ''),

  update(table, alias, patch, on, values) {
    const at = (column: Column) => `${alias}.${quote(column.name)}`;
    const stamped = table.columns.filter((column) => column.stampedOnUpdate && !values.some(([set]) => set === column));
    const changes = [...values, ...stamped.map((column) => [column, at(column)] as const)];
    const set = changes.map(([column, sql]) => `${at(column)} = ${sql}`).join(', ');
    return `${withSettings('UPDATE', MODE, 'sql_safe_updates = 0')} ${this.join(patch, `${table.sql} AS ${alias} ${table.identityHint ?? ''}`, on)} SET ${set}`;
  },

  lock: (mode) =>
    ({
      keep: 'LOCK IN SHARE MODE',
      share: 'LOCK IN SHARE MODE',
      change: 'FOR UPDATE',
      update: 'FOR UPDATE',
      'update-or-skip': 'FOR UPDATE SKIP LOCKED',
    })[mode],

  async digest(executor, table, alias, rest) {
    const parts = table.columns.map((column) => {
      const sql = `${alias}.${quote(column.name)}`;
      const isPlain = ['integer', 'boolean', 'decimal', 'datetime', 'date', 'time'].includes(column.kind);
      return `IFNULL(${column.kind === 'float' ? `${sql} + 0e0` : isPlain ? sql : `CRC32(${sql})`}, '')`;
    });
    // CRC32 is linear, so a sum of plain CRCs could miss two values that swap rows.
    const hash = `POW(CRC32(CONCAT_WS(',', ${parts.join(', ')})), 2) MOD 4294967291`;
    const [[digest]] = await cells(executor, [`SUM(${hash})`], rest);
    return String(digest);
  },

  assigned,

  // A session-level lock would outlive the transaction. Dirty reads are used instead to tell whether a run is alive.
  hold: async () => {},
  isHeld: async () => false,

  async exclusively(executor, name, work) {
    // Lock names are shared by all of the server's databases, and have at most 64 characters.
    const [[database]] = await cells(executor, ['DATABASE()'], '');
    const lock = `'sequelize-cloner:${createHash('md5').update(`${database}${name}`).digest('hex')}'`;
    const [[got]] = await cells(executor, [`GET_LOCK(${lock}, 600)`], '');
    if (Number(got) !== 1) throw new Error(`Another process has held the lock for "${name}" for ten minutes`);
    try {
      return await work();
    } finally {
      await executor.run(`DO RELEASE_LOCK(${lock})`);
    }
  },

  classify({ errno, message, fatal }) {
    if (errno === DUPLICATE_ENTRY) {
      return { kind: 'unique', index: /' for key '(?:[^'.]*\.)?([^']*)'/.exec(String(message))?.[1] };
    }
    if (errno === NO_SUCH_TABLE) return { kind: 'missing_table' };
    if (TRANSIENT.includes(errno as number)) return { kind: 'transient' };
    const setting = SETTINGS_BEHIND[errno as number];
    const isDisconnected = fatal === true || errno === CLOSED_AS_IDLE;
    return { kind: INVALID.includes(errno as number) ? 'invalid' : 'other', isDisconnected, setting };
  },
};
