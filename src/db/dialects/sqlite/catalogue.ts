import { doubleQuote } from '../common';
import type { Executor } from '../contract';
import { columnsIn, integerRange, naturalIdentity } from '../schema';
import type { Column, ColumnKind, Table, TableName, UniqueIndex } from '../schema';
import { markSetByTrigger } from '../triggers';
import { CACHE_KB, noteCache } from './cache';
import { constraints, fold } from './constraints';
import { expressionsAfter, splitList } from './ddl';
import { tableSql, text } from './sql';

const KINDS: [RegExp, ColumnKind][] = [
  [/^(TINYINT\(1\)|BOOL)/, 'boolean'],
  [/INT/, 'integer'],
  [/^UUID/, 'uuid'],
  [/^JSON/, 'json'],
  [/CHAR|CLOB|TEXT/, 'text'],
  [/BLOB/, 'binary'],
  [/REAL|FLOA|DOUB/, 'float'],
  [/^(DECIMAL|NUMERIC)/, 'decimal'],
  [/^(DATETIME|TIMESTAMP)/, 'datetime'],
  [/^DATE/, 'date'],
  [/^TIME/, 'time'],
];

const ROW_ID: Column = {
  name: '_rowid_',
  kind: 'integer',
  type: 'INTEGER',
  baseType: 'INTEGER',
  nullable: false,
  serial: false,
  pseudo: (alias) => `${alias}._rowid_`,
};

export interface ColumnInfo {
  name: string;
  type: string;
  notnull: number;
  dflt_value: string | null;
  pk: number;
  hidden: number;
}

interface PartInfo {
  name: string;
  origin: string;
  sql: string | null;
  cid: number;
  seqno: number;
  coll: string;
}

/** A table's revision is the SQL that created it, followed by the SQL of its indexes and triggers. */
export async function revisions(executor: Executor, names: readonly TableName[]): Promise<(string | null)[]> {
  const rows = await executor.select<{ owner: string; sql: string; cache: number }>(
    `SELECT lower(tbl_name) AS owner, sql, ${CACHE_KB} AS cache FROM sqlite_master
     WHERE type IN ('table', 'view', 'index', 'trigger') AND sql IS NOT NULL
     AND lower(tbl_name) IN (${names.map(({ name }) => text(fold(name))).join(', ')}) ORDER BY type IN ('index', 'trigger'), name`,
  );
  if (rows.length > 0) noteCache(executor, rows[0].cache);
  return names.map(({ name }) => rows.flatMap((row) => (row.owner === fold(name) ? row.sql : [])).join(';\0') || null);
}

export function toColumn(info: ColumnInfo, definition: string): Column {
  const type = info.type.toUpperCase();
  const kind = KINDS.find(([pattern]) => pattern.test(type))?.[1] ?? 'other';
  return {
    name: info.name,
    kind,
    type,
    baseType: type.replace(/\s*\(.*/, ''),
    nullable: !info.notnull,
    serial: false,
    generated: info.hidden ? (expressionsAfter(/\bAS\s*\(/gi, definition)[0] ?? 'NULL') : undefined,
    defaultSql: info.dflt_value === null || /^null$/i.test(info.dflt_value) ? undefined : info.dflt_value,
    maxLength: (kind === 'text' && Number(/\((\d+)\)/.exec(type)?.[1])) || undefined,
    range: kind === 'integer' ? integerRange(64) : undefined,
    loose: /\bCOLLATE\s+\W?(NOCASE|RTRIM)/i.test(definition),
  };
}

function toUniques(parts: PartInfo[], columns: Column[]): UniqueIndex[] {
  const indexes = new Map<string, UniqueIndex>();
  for (const part of parts) {
    const { items, rest } = splitList(part.sql ?? '');
    const predicate = /^WHERE\b([\s\S]*?);?$/i.exec(rest)?.[1];
    const index = indexes.get(part.name) ?? { name: part.name, primary: part.origin === 'pk', parts: [], predicate };
    const column = part.cid < 0 ? undefined : columns[part.cid];
    const sql = column ? doubleQuote(column.name) : items[part.seqno].replace(/\s+(ASC|DESC)$/i, '');
    const collation = part.coll.toUpperCase();
    index.parts.push({ sql: `(${sql}) COLLATE ${doubleQuote(collation)}`, column, collation });
    indexes.set(part.name, index);
  }
  return [...indexes.values()];
}

export async function describe(executor: Executor, name: TableName, revision: string): Promise<Table> {
  const table = text(name.name);
  const { items } = splitList(revision);
  const infos = await executor.select<ColumnInfo>(`SELECT * FROM pragma_table_xinfo(${table}) ORDER BY cid`);
  const columns = infos.map((info, i) => toColumn(info, items[i] ?? ''));
  for (const check of items.flatMap((item) => expressionsAfter(/\bCHECK\s*\(/gi, item))) {
    for (const column of columnsIn(check, columns)) column.checked = true;
  }

  const parts = await executor.select<PartInfo>(
    `SELECT l.name, l.origin, m.sql, x.cid, x.seqno, x.coll FROM pragma_index_list(${table}) AS l
     JOIN pragma_index_xinfo(l.name) AS x LEFT JOIN sqlite_master AS m ON m.type = 'index' AND m.name = l.name
     WHERE l."unique" AND x.key ORDER BY l.seq DESC, x.seqno`,
  );
  const uniques = toUniques(parts, columns);
  // A primary key without an index of its own is the row id.
  const rowId = columns.find((_, i) => infos[i].pk > 0 && !uniques.some((index) => index.primary));
  if (rowId) {
    Object.assign(rowId, { serial: true, nullable: false });
    uniques.unshift({ name: 'PRIMARY', primary: true, parts: [{ sql: doubleQuote(rowId.name), column: rowId }] });
  }

  const [foreignKeys] = await constraints(executor, 'from', [name], { asWritten: true });
  const insertTriggers = revision.split(';\0').filter((sql) => /^CREATE TRIGGER.*?\bINSERT\s+ON\b/is.test(sql));
  markSetByTrigger(name, columns, insertTriggers);

  // A primary key may contain NULL, except in a WITHOUT ROWID table.
  const natural = naturalIdentity(uniques);
  const hasTriggers = revision.includes(';\0CREATE TRIGGER');
  return {
    id: fold(name.name),
    sql: tableSql(name),
    name: name.name,
    columns,
    identity: natural?.every((column) => !column.nullable) ? natural : [ROW_ID],
    uniques,
    foreignKeys,
    remembersKeys: items.some((item) => /\bAUTOINCREMENT\b/i.test(item.replace(/'[^']*'|"[^"]*"|`[^`]*`/g, ''))),
    hasTriggers,
    hasAnyTrigger: hasTriggers,
    insertTriggers,
    isView: revision.startsWith('CREATE VIEW'),
    transactional: true,
  };
}
