import { isInteger } from '../../db/dialects/common';
import type { Dialect, Vector } from '../../db/dialects/contract';
import { type Cell, type Column, type ColumnKind, findColumn, type Table } from '../../db/dialects/schema';
import { attributeOf } from '../../db/sequelize/metadata';
import { columnSql, isUnbroken, keysSql, normalize, readColumns, readSql, ROW } from '../../db/sessions/columns';
import type { Session } from '../../db/sessions/session';
import type { ReferenceEdge } from './types';

/** Some rows of a table: one list of cells for each column of its `identity`. */
export interface Rows {
  table: Table;
  identity: Cell[][];
}

/** The rows of a table that meet a condition, which is written for the alias that it is given. */
export interface Selection {
  table: Table;
  where(alias: string): string;
}

const TARGET = '_target';
const HOLDER = '_holder';

export function keysOf({ table, identity }: Rows): Vector[] {
  return table.identity.map((column, at) => ({ column, cells: identity[at] }));
}

/** Whether `without` is cheap for these rows. InnoDB might read and lock every row outside their key range. */
export function isCheapToLeaveOut(dialect: Dialect, rows: Rows): boolean {
  return !dialect.locksSource && isUnbroken(keysOf(rows));
}

export function rowsSql(dialect: Dialect, rows: Rows, alias: string): string {
  return keysSql(dialect, keysOf(rows), alias, dialect.locksSource);
}

function typeSql(dialect: Dialect, column: Column, values: Cell[], alias: string): string {
  const sql = columnSql(dialect, column, alias);
  if (column.kind !== 'integer' && column.kind !== 'boolean') {
    return `${dialect.loosely(sql)} IN (${values.map((value) => dialect.text(String(value))).join(', ')})`;
  }
  const cells = values.filter(isInteger);
  return cells.length > 0 ? dialect.among([sql], [{ column, cells }]) : '1 = 0';
}

/**
 * Resolves a key to the database's columns. Returns `undefined` if the table or a column is missing, or if the table is
 * a view, whose rows only reflect those of other tables.
 */
export async function columnsOfKey(session: Session, key: ReferenceEdge, target: Table) {
  const table = await session.findTable(key.from.table);
  if (!table || table.isView) return undefined;
  const typeNames = key.when.map(({ attribute }) => attributeOf(key.from.model!, attribute)?.field ?? attribute);
  const find = (owner: Table, names: string[]) => names.flatMap((name) => findColumn(owner.columns, name) ?? []);
  const [from, to, types] = [find(table, key.from.columns), find(target, key.to.columns), find(table, typeNames)];
  if (from.length + to.length + types.length < key.from.columns.length + key.to.columns.length + typeNames.length)
    return undefined;
  /** The conditions under which a polymorphic row references this target. */
  const ofType = (alias: string) =>
    types.map((column, at) => typeSql(session.dialect, column, key.when[at].values, alias));
  return { table, from, to, ofType };
}

const COMPARABLE: ColumnKind[][] = [
  ['integer', 'decimal', 'float'],
  ['date', 'datetime'],
];

function areComparable(a: Column, b: Column): boolean {
  return a.kind === b.kind || COMPARABLE.some((kinds) => kinds.includes(a.kind) && kinds.includes(b.kind));
}

/** A foreign key compares in its target's collation. If that ignores case, "DE" references "de". */
function collationOf(table: Table, column: Column): string {
  const parts = table.uniques.flatMap((index) => index.parts).filter((part) => part.column === column);
  const { collation } = parts.find((part) => part.loose || /^(NOCASE|RTRIM)$/.test(part.collation ?? '')) ?? {};
  return collation ? ` COLLATE ${collation}` : '';
}

/** Both ends of a key as expressions that can be compared, given the alias of that end's table. */
function comparableEnds(dialect: Dialect, target: Table, from: Column[], to: Column[]) {
  const list = (columns: Column[]) => (alias: string) =>
    columns.map((column, at) => {
      const sql = columnSql(dialect, column, alias);
      if (column.kind === 'text') return sql + collationOf(target, to[at]);
      return areComparable(from[at], to[at]) ? sql : dialect.loosely(sql);
    });
  return { fromSql: list(from), toSql: list(to) };
}

/** The rows that reference `targets` by a key in plain columns. A key inside JSON can't be searched for in SQL. */
export async function referencing(session: Session, key: ReferenceEdge, targets: Rows): Promise<Selection | undefined> {
  const { dialect } = session;
  const found = await columnsOfKey(session, key, targets.table);
  if (!found) return undefined;
  const { table, from, to, ofType } = found;
  const { fromSql, toSql } = comparableEnds(dialect, targets.table, from, to);
  const keys = `SELECT ${toSql(TARGET)} FROM ${targets.table.sql} AS ${TARGET} WHERE ${rowsSql(dialect, targets, TARGET)}${session.lock}`;
  return { table, where: (alias) => [`(${fromSql(alias)}) IN (${keys})`, ...ofType(alias)].join(' AND ') };
}

/** The rows that the selected rows reference by a key in plain columns. */
export async function referencedBy(
  session: Session,
  key: ReferenceEdge,
  holders: Selection,
): Promise<Selection | undefined> {
  const target = await session.findTable(key.to.table);
  const found = target && (await columnsOfKey(session, key, target));
  if (!target || !found) return undefined;
  const { fromSql, toSql } = comparableEnds(session.dialect, target, found.from, found.to);
  const conditions = [holders.where(HOLDER), ...found.ofType(HOLDER)].join(' AND ');
  const keys = `SELECT ${fromSql(HOLDER)} FROM ${holders.table.sql} AS ${HOLDER} WHERE ${conditions}`;
  return { table: target, where: (alias) => `(${toSql(alias)}) IN (${keys})` };
}

/** For each of `rows` that references a row of `target` by the key, returns the identities of both rows. */
export async function referencesBetween(
  session: Session,
  key: ReferenceEdge,
  rows: Rows,
  target: Table,
): Promise<{ from: Cell[][]; to: Cell[][] }> {
  const { dialect } = session;
  const { table } = rows;
  const found = target.isView ? undefined : await columnsOfKey(session, key, target);
  if (!found) return { from: table.identity.map(() => []), to: target.identity.map(() => []) };
  const { fromSql, toSql } = comparableEnds(dialect, target, found.from, found.to);
  const on = toSql(TARGET).map((sql, at) => `${sql} = ${fromSql(ROW)[at]}`);
  const where = [rowsSql(dialect, rows, ROW), ...found.ofType(ROW)];
  const rest = `FROM ${table.sql} AS ${ROW} JOIN ${target.sql} AS ${TARGET} ON ${on.join(' AND ')} WHERE ${where.join(' AND ')}`;
  const extra = target.identity.map((column) => readSql(dialect, column, TARGET));
  const from = await readColumns(session, table.identity, rest, { extra });
  const to = from.splice(table.identity.length).map((cells, i) => normalize(target.identity[i], cells));
  return { from, to };
}

/** The selection without these rows of its table. */
export function without({ dialect }: Session, { table, where }: Selection, rows: Rows): Selection {
  return { table, where: (alias) => `${where(alias)} AND NOT (${rowsSql(dialect, rows, alias)})` };
}

const restOf = ({ table, where }: Selection) => `FROM ${table.sql} AS ${ROW} WHERE ${where(ROW)}`;

export async function readRows(session: Session, selection: Selection): Promise<Rows> {
  const { table } = selection;
  return { table, identity: await readColumns(session, table.identity, restOf(selection)) };
}

export async function countRows(session: Session, selection: Selection): Promise<number> {
  const [{ n }] = await session.select<{ n: unknown }>(`SELECT COUNT(*) AS n ${restOf(selection)}`);
  return Number(n);
}
