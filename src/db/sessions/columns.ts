import { countsUp, integerCell } from '../dialects/common';
import type { Dialect, Patch, Vector } from '../dialects/contract';
import type { Cell, Column, Table } from '../dialects/schema';
import type { Session } from './session';

/** The alias of the table that a statement reads. */
export const ROW = '_s';

/** A column definition for plain numbers that are sent in a patch. */
export const COUNT: Column = {
  name: '',
  kind: 'integer',
  type: 'bigint',
  baseType: 'bigint',
  nullable: false,
  serial: false,
};

export function columnSql(dialect: Dialect, column: Column, alias = ROW): string {
  return column.pseudo ? column.pseudo(alias) : `${alias}.${dialect.quote(column.name)}`;
}

/** The expression that reads a column as a cell. */
export function readSql(dialect: Dialect, column: Column, alias = ROW): string {
  return dialect.read(column, columnSql(dialect, column, alias));
}

export function amongSql(dialect: Dialect, vectors: readonly Vector[], alias = ROW): string {
  return dialect.among(
    vectors.map(({ column }) => columnSql(dialect, column, alias)),
    vectors,
  );
}

/** A column of a stored subquery, for the condition that joins it. */
export function subqueryKeySql(dialect: Dialect, sql: string): string {
  return dialect.subqueryKey?.(sql) ?? sql;
}

/** Whether the keys are consecutive serial numbers, as they are for rows that were inserted together. */
export function isUnbroken([keys, ...others]: readonly Vector[]): boolean {
  return others.length === 0 && keys.column.serial && keys.cells.length > 1 && countsUp(keys);
}

/** A condition for the rows with these keys. With `locksGaps` (InnoDB), a plain range would lock past its end. */
export function keysSql(dialect: Dialect, keys: readonly Vector[], alias: string, locksGaps: boolean): string {
  if (!isUnbroken(keys)) return amongSql(dialect, keys, alias);
  const [{ column, cells }] = keys;
  const key = columnSql(dialect, column, alias);
  if (locksGaps) return `(${key} BETWEEN ${cells[0]} AND ${cells.at(-2)} OR ${key} = ${cells.at(-1)})`;
  return `${key} BETWEEN ${cells[0]} AND ${cells.at(-1)}`;
}

/** A FROM and WHERE for the rows with these identities. The caller can append further conditions. */
export function fromWhereKeys({ dialect, locking }: Session, table: Table, keys: readonly Vector[]): string {
  return `FROM ${table.sql} AS ${ROW} WHERE ${keysSql(dialect, keys, ROW, locking)}`;
}

/** The condition that joins a table to a patch whose first values belong to these columns. */
export function joinSql(dialect: Dialect, columns: readonly Column[], patch: Patch, alias = ROW): string {
  const names = columns.map((column) => columnSql(dialect, column, alias));
  const conditions = names.map((name, i) => `${name} = ${patch.values[i]}`);
  if (patch.narrow && names.length > 0) conditions.push(patch.narrow(names[0]));
  return conditions.join(' AND ');
}

/** The rows of a table whose identities are the first values of a patch. */
export function sourceJoin(dialect: Dialect, table: Table, patch: Patch): string {
  return dialect.join(
    patch,
    `${table.sql} AS ${ROW} ${table.identityHint ?? ''}`,
    joinSql(dialect, table.identity, patch),
  );
}

/** A FROM for the rows with these identities. Unless they form a range, a join is faster than a long list of keys. */
export function fromKeys(dialect: Dialect, table: Table, keys: readonly Vector[]): string {
  return isUnbroken(keys)
    ? `FROM ${table.sql} AS ${ROW} ${table.identityHint ?? ''} WHERE ${keysSql(dialect, keys, ROW, dialect.locksSource)}`
    : `FROM ${sourceJoin(dialect, table, dialect.patch(keys))}`;
}

export function normalize(column: Column, cells: Cell[]): Cell[] {
  if (column.kind !== 'integer') return cells;
  for (let i = 0; i < cells.length; i++) {
    const cell = cells[i];
    if (typeof cell === 'string' && /^-?\d+$/.test(cell)) cells[i] = integerCell(cell);
  }
  return cells;
}

/** Runs `SELECT columns rest`. `extra` are further expressions, whose cells follow those of the columns. */
export async function readColumns(
  session: Session,
  columns: readonly Column[],
  rest: string,
  { alias = ROW, extra = [] as string[], lock = session.lock } = {},
): Promise<Cell[][]> {
  const { dialect } = session;
  const expressions = columns.map((column) => readSql(dialect, column, alias));
  const vectors = await dialect.cells(session, [...expressions, ...extra], rest + lock);
  return vectors.map((cells, i) => (i < columns.length ? normalize(columns[i], cells) : cells));
}
