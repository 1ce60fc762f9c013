import { amongSql, columnSql, readColumns, ROW } from '../database/columns';
import type { Session } from '../database/session';
import { isInteger } from '../dialects/common';
import type { Dialect } from '../dialects/contract';
import { type Cell, type Column, findColumn, type Table } from '../dialects/schema';
import { attributeOf } from '../model/metadata';
import type { ForeignKey } from './types';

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

function rowsSql(dialect: Dialect, { table, identity }: Rows, alias: string): string {
  const vectors = table.identity.map((column, at) => ({ column, cells: identity[at] }));
  return amongSql(dialect, vectors, alias);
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
 * The rows that point at these by a key in plain columns; one inside JSON can't be found in SQL.
 * `undefined` when the database lacks the table or a column that the models name.
 */
export async function pointingAt(session: Session, key: ForeignKey, targets: Rows): Promise<Selection | undefined> {
  const { dialect } = session;
  const table = await session.findTable(key.from.table);
  if (!table) return undefined;
  const typeNames = key.when.map(({ attribute }) => attributeOf(key.from.model!, attribute)?.field ?? attribute);
  const find = (owner: Table, names: string[]) => names.flatMap((name) => findColumn(owner.columns, name) ?? []);
  const [from, to, types] = [
    find(table, key.from.columns),
    find(targets.table, key.to.columns),
    find(table, typeNames),
  ];
  if (from.length + to.length + types.length < 2 * key.from.columns.length + typeNames.length) return undefined;

  const list = (columns: Column[], alias: string) =>
    columns.map((column, at) => {
      const sql = columnSql(dialect, column, alias);
      return from[at].kind === to[at].kind || column.kind === 'text' ? sql : dialect.loosely(sql);
    });
  const keys = `SELECT ${list(to, TARGET)} FROM ${targets.table.sql} AS ${TARGET} WHERE ${rowsSql(dialect, targets, TARGET)}`;
  const where = (alias: string) => {
    const typed = types.map((column, at) => typeSql(dialect, column, key.when[at].values, alias));
    return [`(${list(from, alias)}) IN (${keys})`, ...typed].join(' AND ');
  };
  return { table, where };
}

/** The selection without these rows of its table. */
export function without({ dialect }: Session, { table, where }: Selection, rows: Rows): Selection {
  return { table, where: (alias) => `${where(alias)} AND NOT (${rowsSql(dialect, rows, alias)})` };
}

const restOf = ({ table, where }: Selection) => `FROM ${table.sql} AS ${ROW} WHERE ${where(ROW)}`;

export async function readRows(session: Session, selection: Selection): Promise<Rows> {
  const { table } = selection;
  return { table, identity: await readColumns(session, table.identity, restOf(selection), { many: true }) };
}

export async function countRows(session: Session, selection: Selection): Promise<number> {
  const [{ n }] = await session.select<{ n: unknown }>(`SELECT COUNT(*) AS n ${restOf(selection)}`);
  return Number(n);
}
