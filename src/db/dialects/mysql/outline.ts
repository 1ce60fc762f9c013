import { groupBy } from '../../../support/collections';
import type { Executor } from '../contract';
import { outlineOf, type SchemaOutline, type TableOutline } from '../outline';
import { revisions, toColumn } from './catalogue';
import { SELECT } from './cells';
import type { Info } from './expressions';
import { text } from './sql';

const ESCAPES: Record<string, string> = { n: '\n', r: '\r', 0: '\0' };

/** The labels in a type such as `enum('a','it''s')`. */
function labelsOf(type: string): string[] | undefined {
  // The catalogue may print a character outside the Basic Multilingual Plane as a question mark.
  if (!type.startsWith('enum(') || type.includes('?')) return undefined;
  return [...type.matchAll(/'((?:[^']|'')*)'/g)].map(([, label]) =>
    label.replace(/''|\\(.)/gs, (_, escaped?: string) => (escaped ? (ESCAPES[escaped] ?? escaped) : "'")),
  );
}

function toUniques(parts: Info[]): TableOutline['uniques'] {
  return [...groupBy(parts, (part) => part.INDEX_NAME)]
    .filter(([, own]) => own.every((part) => part.COLUMN_NAME !== null))
    .map(([name, own]) => ({ primary: name === 'PRIMARY', columns: own.map((part) => String(part.COLUMN_NAME)) }));
}

const isReadable = (columns: Info[]) =>
  columns.length > 0 && columns.every((info) => String(info.PRIVILEGES).includes('select'));

async function tablesIn(executor: Executor, schema: string, inDefaultSchema: boolean): Promise<TableOutline[]> {
  // One schema at a time, and no joins: otherwise MariaDB opens every table of the server.
  const byTable = async (view: string, rest: string) => {
    const sql = `${SELECT} * FROM information_schema.${view} WHERE TABLE_SCHEMA = ${text(schema)} ${rest}`;
    return groupBy(await executor.select<Info>(sql), (row) => String(row.TABLE_NAME));
  };
  const tables = await executor.select<Info>(
    `${SELECT} TABLE_NAME AS name FROM information_schema.TABLES
     WHERE TABLE_SCHEMA = ${text(schema)} AND TABLE_TYPE IN ('BASE TABLE', 'SYSTEM VERSIONED')`,
  );
  const columns = await byTable('COLUMNS', 'ORDER BY ORDINAL_POSITION');
  const indexes = await byTable('STATISTICS', 'AND NON_UNIQUE = 0 ORDER BY INDEX_NAME, SEQ_IN_INDEX');
  const isMariadb = [...columns.values()].some(([info]) => 'IS_GENERATED' in info);
  // Only a check tells MariaDB's JSON from its LONGTEXT, and CHECK_CONSTRAINTS hides it from a user who may only read.
  const mayBeJson = (info: Info) => isMariadb && info.DATA_TYPE === 'longtext' && info.COLLATION_NAME === 'utf8mb4_bin';
  const definitions = new Map<string, string | null>();
  for (const [name, infos] of columns) {
    if (!infos.some(mayBeJson) || !isReadable(infos) || !tables.some((table) => table.name === name)) continue;
    definitions.set(name, (await revisions(executor, [{ schema, name }]))[0]);
  }

  return tables.map((table) => {
    const name = String(table.name);
    const infos = columns.get(name) ?? [];
    const sql = definitions.get(name) ?? '';
    return {
      id: `${schema}.${name}`,
      schema,
      name,
      inDefaultSchema,
      obstacle: isReadable(infos) ? undefined : 'unreadable',
      columns: infos
        .map((info) => toColumn(info, { sql, isMariadb }))
        .map((column) => ({ ...outlineOf(column), labels: labelsOf(column.type) })),
      uniques: toUniques(indexes.get(name) ?? []),
    };
  });
}

export async function outline(executor: Executor, schemas?: readonly string[]): Promise<SchemaOutline[]> {
  const found: SchemaOutline[] = [];
  for (const asked of schemas?.map(text) ?? ['DATABASE()']) {
    const rows = await executor.select<{ name: string; here: string | null }>(
      `${SELECT} SCHEMA_NAME AS name, DATABASE() AS here FROM information_schema.SCHEMATA WHERE SCHEMA_NAME = ${asked}`,
    );
    for (const { name, here } of rows) found.push({ name, tables: await tablesIn(executor, name, name === here) });
  }
  return found;
}
