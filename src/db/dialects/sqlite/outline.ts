import { chunks, groupBy } from '../../../support/collections';
import { aliased, doubleQuote } from '../common';
import type { Executor } from '../contract';
import { outlineOf, type SchemaOutline, type TableOutline } from '../outline';
import { type ColumnInfo, toColumn } from './catalogue';
import { fold } from './constraints';

/** The tables in which the full-text and R*Tree modules store a virtual table. */
const SHADOW = /_(content|data|idx|docsize|config|segments|segdir|stat|node|parent|rowid)$/;
const IS_STORED = `m.type = 'table' AND m.rootpage > 0`;
/** A column that is always NULL must not cost a scan of its table. */
const SAMPLED_ROWS = 1000;
const SAMPLES_PER_QUERY = 500;

type Part = { owner: string; name: string; origin: string; part: string | null };

function toTable(name: string, infos: ColumnInfo[], parts: Part[]): TableOutline {
  const columns = infos.map((info) => outlineOf(toColumn(info, '')));
  const uniques = [...groupBy(parts, (part) => part.name).values()]
    .filter((own) => own.every(({ part }) => part !== null))
    .map((own) => ({ primary: own[0].origin === 'pk', columns: own.map(({ part }) => part!) }));
  // A primary key without an index of its own is the row id.
  const rowId = columns.find((_, i) => infos[i].pk > 0 && !uniques.some((index) => index.primary));
  if (rowId) {
    Object.assign(rowId, { serial: true, nullable: false });
    uniques.unshift({ primary: true, columns: [rowId.name] });
  }
  const obstacle = infos.length === 0 ? 'virtual' : undefined;
  return { id: fold(name), schema: 'main', name, inDefaultSchema: true, obstacle, columns, uniques };
}

async function sampleTimes(executor: Executor, tables: TableOutline[]): Promise<void> {
  const times = tables.flatMap((table) =>
    table.columns.filter(({ kind }) => kind === 'datetime').map((column) => ({ table, column })),
  );
  for (const batch of chunks(times, SAMPLES_PER_QUERY)) {
    const samples = batch.map(
      ({ table, column }) =>
        `(SELECT v FROM (SELECT ${doubleQuote(column.name)} AS v FROM ${doubleQuote(table.name)} LIMIT ${SAMPLED_ROWS})
          WHERE typeof(v) IN ('integer', 'text') LIMIT 1)`,
    );
    const [row] = await executor.select<Record<string, string | number | null>>(`SELECT ${aliased(samples)}`);
    batch.forEach(({ column }, i) => (column.sample = row[`c${i}`] ?? undefined));
  }
}

export async function outline(executor: Executor, schemas: readonly string[] = ['main']): Promise<SchemaOutline[]> {
  if (!schemas.includes('main')) return [];
  const listed = await executor.select<{ name: string; rootpage: number }>(
    `SELECT name, rootpage FROM sqlite_master WHERE type = 'table' AND substr(name, 1, 7) <> 'sqlite_'`,
  );
  const infos = await executor.select<ColumnInfo & { owner: string }>(
    `SELECT m.name AS owner, c.* FROM sqlite_master AS m JOIN pragma_table_xinfo(m.name) AS c
     WHERE ${IS_STORED} ORDER BY c.cid`,
  );
  const parts = await executor.select<Part>(
    `SELECT m.name AS owner, l.name, l.origin, x.name AS part
     FROM sqlite_master AS m JOIN pragma_index_list(m.name) AS l JOIN pragma_index_info(l.name) AS x
     WHERE ${IS_STORED} AND l."unique" AND NOT l.partial ORDER BY l.name, x.seqno`,
  );
  const [columns, indexes] = [groupBy(infos, ({ owner }) => owner), groupBy(parts, ({ owner }) => owner)];
  const virtual = new Set(listed.flatMap(({ name, rootpage }) => (rootpage ? [] : name)));
  const tables = listed
    .filter(({ name }) => !(SHADOW.test(name) && virtual.has(name.replace(SHADOW, ''))))
    .map(({ name }) => toTable(name, columns.get(name) ?? [], indexes.get(name) ?? []));
  await sampleTimes(executor, tables);
  return [{ name: 'main', tables }];
}
