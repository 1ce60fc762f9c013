import { createHash } from 'node:crypto';
import { KEYS_PER_QUERY } from '../../support/collections';
import { letOthersRun } from '../../support/pace';
import type { Dialect } from '../dialects/contract';
import { type Cell, type Column, isLarge, type Table } from '../dialects/schema';
import { columnSql, joinSql, normalize, readSql, ROW } from './columns';
import type { Session } from './session';

/** A version 1 inventory hashes a longer value by its length and this prefix. Stored sums depend on this number. */
const SUMMED_CHARACTERS = 1000;

/** The rows that were found. Each list has one item per row. */
export interface FoundRows {
  /** The position of the row's key among the requested keys. */
  places: number[];
  /** One list for each wanted column. */
  cells: Cell[][];
  sums: number[];
  /** `null` where the database could not compute a checksum. */
  checksums: (number | null)[];
}

interface Search {
  table: Table;
  keyColumns: readonly Column[];
  /** One list for each key column. The keys must be distinct. */
  keys: readonly (readonly Cell[])[];
  wanted: readonly Column[];
  /** The columns to hash in the format of a version 1 inventory. */
  summed?: readonly Column[];
  /** The columns to include in the checksum. */
  checksummed: readonly Column[];
  lock?: string;
}

function summedSql(dialect: Dialect, column: Column): string[] {
  const stored = columnSql(dialect, column);
  const cell = dialect.read(column, stored);
  return isLarge(column) ? [`substr(${cell}, 1, ${SUMMED_CHARACTERS})`, dialect.size(column, stored)] : [cell];
}

/** Hashes the cells as text, because drivers differ in which numbers they return as strings. */
function sumOf(parts: readonly Cell[][], at: number): number {
  const texts = parts.map((cells) => (cells[at] === null ? null : String(cells[at])));
  return createHash('sha256').update(JSON.stringify(texts)).digest().readUIntBE(0, 6);
}

/** Finds every row that matches one of the keys, by the database's own comparison. */
export async function findRows(session: Session, search: Search): Promise<FoundRows> {
  const { dialect } = session;
  const { table, keyColumns, keys, wanted, summed = [], checksummed, lock = session.lock } = search;
  const found: FoundRows = { places: [], cells: wanted.map(() => []), sums: [], checksums: [] };
  const hint = keyColumns.every((column) => table.identity.includes(column)) ? (table.identityHint ?? '') : '';
  const isRead = summed.length > 0 || (checksummed.length > 0 && dialect.singleWriter);
  const size = isRead || keyColumns.some(({ kind }) => kind !== 'integer') ? 5000 : KEYS_PER_QUERY;

  for (let start = 0; start < keys[0].length; start += size) {
    await letOthersRun();
    const patch = dialect.patch(keyColumns.map((column, i) => ({ column, cells: keys[i].slice(start, start + size) })));
    const rest = `FROM ${dialect.join(patch, `${table.sql} AS ${ROW} ${hint}`, joinSql(dialect, keyColumns, patch))}`;
    const extra = [patch.position, ...summed.flatMap((column) => summedSql(dialect, column))];
    const expressions = [...wanted.map((column) => readSql(dialect, column)), ...extra];
    const [checksums, ...vectors] =
      checksummed.length > 0
        ? await dialect.checksums(session, { table, alias: ROW, columns: checksummed, expressions, rest: rest + lock })
        : [[], ...(await dialect.cells(session, expressions, rest + lock))];
    const [positions, ...parts] = vectors.splice(wanted.length);
    wanted.forEach((column, i) => normalize(column, vectors[i]));
    for (const checksum of checksums) found.checksums.push(checksum as number | null);
    for (let at = 0; at < positions.length; at++) {
      found.places.push(start + Number(positions[at]) - 1);
      for (let i = 0; i < vectors.length; i++) found.cells[i].push(vectors[i][at]);
      if (summed.length > 0) found.sums.push(sumOf(parts, at));
    }
  }
  return found;
}
