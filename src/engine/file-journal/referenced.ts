import { posix } from 'node:path';
import type { Dialect } from '../../db/dialects/contract';
import { type Cell, type Column, findColumn, type Table, type TableName } from '../../db/dialects/schema';
import { amongSql, columnSql, readColumns, readSql, ROW } from '../../db/sessions/columns';
import type { Session } from '../../db/sessions/session';
import { tablesHidingRows } from '../../db/sessions/visibility';
import { chunks } from '../../support/collections';
import type { FileManifest, ManifestColumn, ManifestFile } from './manifest';
import { decodePath, parseValue } from './value';

const PATTERNS_PER_QUERY = 200;

/** The longest substring that needs no escaping in JSON or in an array literal. */
function plainPart(item: string): string {
  return (item.match(/[A-Za-z0-9-]+/g) ?? []).reduce((best, part) => (part.length > best.length ? part : best), '');
}

/** A LIKE prefilter that matches every value containing the item, and few others. */
export function mayHoldSql(dialect: Dialect, column: Column, item: string): string {
  return `${readSql(dialect, column)} LIKE '%${plainPart(item)}%'`;
}

/** Otherwise the longest plain part of a URL may be its host name, which would match every row. */
const withoutHost = (item: string) => item.replace(/^\w+:\/\/[^/]*/, '');

/** Normalises a key or a URL to a path, so that `./a%20b`, `/a b` and `https://host//a%20b` are equal. */
const pathOf = (item: string) => posix.normalize(`/${decodePath(withoutHost(item.trimEnd()))}`);

/** Returns a test for whether any of these stored items references a file, in any spelling. */
function holdsTest(items: readonly string[], keysOf: ManifestColumn['keysOf']): (file: ManifestFile) => boolean {
  const paths = new Set(items.flatMap((item) => [item, item.replace(/[?#].*/s, '')].map(pathOf)));
  // A random key is recognised behind any prefix, such as that of another CDN.
  const ends = new Set<string>();
  for (const path of paths) for (let at = 0; at >= 0; at = path.indexOf('/', at + 1)) ends.add(path.slice(at + 1));
  const keys = new Set(keysOf && items.flatMap(keysOf));
  // A variant is held by an address of its original, whose key its item gives.
  const isRead = (key: string, item: string) => keys.has(key) || keysOf?.(item).some((each) => keys.has(each)) === true;
  return ({ key, item, chosen }) => paths.has(pathOf(item)) || (!chosen && ends.has(key)) || isRead(key, item);
}

/** The evidence of a run that a transaction can see. */
export interface Traces {
  /** The manifest's keys that a row references. */
  keys: Set<string>;
  hasRootRow: boolean;
  /** Row security may hide the root row, or other rows that reference the keys. */
  isIncomplete: boolean;
}

/** `undefined` when a table or a column is gone. */
export async function tracesOf(
  session: Session,
  { columns, witness: root }: FileManifest,
): Promise<Traces | undefined> {
  const keys = await referencedKeys(session, columns);
  const table = await session.findTable(root.table);
  const vectors = root.columns.flatMap((name, i) => {
    const column = table && findColumn(table.columns, name);
    return column ? { column, cells: [root.key[i]] } : [];
  });
  if (!keys || !table || vectors.length < root.columns.length) return undefined;
  const found = await session.select(
    `SELECT 1 FROM ${table.sql} AS ${ROW} WHERE ${amongSql(session.dialect, vectors)}`,
  );
  return { keys, hasRootRow: found.length > 0, isIncomplete: await mayHideHolders(session, [...columns, root]) };
}

/** Whether any of these tables may have rows that this session can't see. */
export async function mayHideHolders(session: Session, columns: readonly { table: TableName }[]): Promise<boolean> {
  const tables = columns.map(({ table }) => table);
  return (await tablesHidingRows(session, tables)).length > 0;
}

/** The keys that no row references. `undefined` if rows may be hidden, or a table or a column is missing. */
export async function unheldKeys(session: Session, columns: readonly ManifestColumn[]): Promise<string[] | undefined> {
  const held = (await mayHideHolders(session, columns)) ? undefined : await referencedKeys(session, columns);
  const keys = new Set(columns.flatMap(({ files }) => files.map(({ key }) => key)));
  return held && [...keys].filter((key) => !held.has(key));
}

/** The keys that a row references, among the rows that `counts` accepts. `undefined` if a column is missing. */
export async function referencedKeys(
  session: Session,
  columns: readonly ManifestColumn[],
  counts?: (table: Table, identity: Cell[][], row: number) => boolean,
): Promise<Set<string> | undefined> {
  const { dialect } = session;
  const referenced = new Set<string>();
  for (const { table: name, column: columnName, form, files, keysOf } of columns) {
    const table = await session.findTable(name);
    const column = table && findColumn(table.columns, columnName);
    if (!table || !column) return undefined;
    // A view's rows can't be mapped to table rows, so `counts` can't judge them.
    if (counts && table.isView) continue;

    // Short values are read in one pass, rather than searched once for each batch of files. A custom address need
    // not contain any part of its key, so no search can find it.
    const readsAll = keysOf ? files.length > 0 : form === 'text' && files.length > PATTERNS_PER_QUERY;
    for (const batch of readsAll ? [files] : chunks(files, PATTERNS_PER_QUERY)) {
      const condition = readsAll
        ? `${columnSql(dialect, column)} IS NOT NULL`
        : batch.map(({ item }) => mayHoldSql(dialect, column, withoutHost(item))).join(' OR ');
      const wanted = counts ? [column, ...table.identity] : [column];
      const [all, ...identity] = await readColumns(session, wanted, `FROM ${table.sql} AS ${ROW} WHERE ${condition}`, {
        lock: '',
      });
      const cells = counts ? all.filter((_, row) => counts(table, identity, row)) : all;
      const values = cells.map((cell) => parseValue(form, cell));
      const isHeld = holdsTest(
        values.flatMap((value) => value?.items.filter((item) => item !== null) ?? []),
        keysOf,
      );
      // A value that can't be parsed is assumed to reference every file whose item it contains.
      const malformed = cells.filter((_, at) => !values[at]).map(String);
      // A variant shares its original's item, so it is referenced whenever the original is.
      const items = new Set(batch.flatMap((file) => (isHeld(file) ? file.item : [])));
      for (const { key, item } of batch) {
        if (items.has(item) || malformed.some((text) => text.includes(item))) referenced.add(key);
      }
    }
  }
  return referenced;
}
