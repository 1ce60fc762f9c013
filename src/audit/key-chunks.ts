import { deflateRawSync, inflateRawSync } from 'node:zlib';
import { groupBy } from '../database/batches';
import type { Session } from '../database/session';
import type { Cell } from '../dialects/schema';
import { tableKey } from '../model/metadata';
import type { ModelClass } from '../model/metadata';
import { letOthersRun } from '../pace';
import { pick } from '../values/distinct';
import { findPairs, keyAt } from '../values/key-table';
import type { KeyTable, Side } from '../values/key-table';
import { cellToken, compareCells, keyCells } from '../values/keys';
import { indexed } from './entry';
import { insertRows, KEYS, selectRows, UNDO } from './tables';
import type { Lineage } from './types';

const ROWS_PER_CHUNK = 10_000;
export const CHUNKS_PER_QUERY = 50;

/**
 * A chunk's `data` is a KeyTable as deflated JSON in base64, where a list of whole numbers is `{ steps }`: the
 * differences between neighbours. This, and `rank`, are stored formats.
 */
export type Packed = Cell[] | { steps: number[] };

export function pack(cells: readonly Cell[]): Packed {
  // JSON.stringify is several times slower for a list that was made with holes.
  const steps: number[] = [];
  for (let at = 0, last = 0; at < cells.length; at++) {
    const cell = cells[at];
    if (typeof cell !== 'number' || Math.abs(cell) >= 2 ** 52) return [...cells];
    steps.push(cell - last);
    last = cell;
  }
  return { steps };
}

export function unpack(packed: Packed): Cell[] {
  let sum = 0;
  return Array.isArray(packed)
    ? packed
    : packed.steps.map((step) => {
        sum += step;
        return sum;
      });
}

/** A number for a key's first part. A chunk records its least and greatest, so a search opens few chunks. */
function rank(cell: Cell): number {
  const token = cellToken(cell);
  if (typeof token === 'number') return token;
  if (/^-?\d+$/.test(token)) return Math.sign(Number(token)) * Number.MAX_SAFE_INTEGER;
  return Buffer.from(token.slice(0, 6).padEnd(6)).readUIntBE(0, 6);
}

export function bounds(cells: readonly Cell[]): [number, number] {
  let [low, high] = [Infinity, -Infinity];
  for (const cell of cells) {
    const place = rank(cell);
    if (place < low) low = place;
    if (place > high) high = place;
  }
  return [low, high];
}

/** A row of the table of keys, without the run and the part. */
export type Chunk = Record<'table_name' | 'data', string> & Record<`${Side}_${'low' | 'high'}`, number>;

export const deflated = (content: object) => deflateRawSync(JSON.stringify(content), { level: 1 }).toString('base64');
export const inflated = (data: unknown): unknown =>
  JSON.parse(inflateRawSync(Buffer.from(String(data), 'base64')).toString());

export async function keyChunks(tables: readonly KeyTable[]): Promise<Chunk[]> {
  const rows: Chunk[] = [];
  for (const table of tables) {
    const [first] = table.source.vectors;
    const order = typeof first[0] !== 'number' && [...first.keys()].sort((a, b) => compareCells(first[a], first[b]));
    const sides = [table.source, table.copy].map(({ vectors }) => (order ? pick(vectors, order) : vectors));
    for (let start = 0; start < first.length; start += ROWS_PER_CHUNK) {
      const [source, copy] = sides.map((vectors) => vectors.map((cells) => cells.slice(start, start + ROWS_PER_CHUNK)));
      const content = {
        ...table,
        source: { ...table.source, vectors: source.map(pack) },
        copy: { ...table.copy, vectors: copy.map(pack) },
      };
      const [[source_low, source_high], [copy_low, copy_high]] = [bounds(source[0]), bounds(copy[0])];
      rows.push({
        table_name: indexed(table.table),
        source_low,
        source_high,
        copy_low,
        copy_high,
        data: deflated(content),
      });
      await letOthersRun();
    }
  }
  return rows;
}

export function saveChunks(session: Session, runId: string, rows: readonly Chunk[]): Promise<void> {
  return insertRows(
    session,
    KEYS,
    rows.map((chunk, part) => ({ run_id: runId, part, ...chunk })),
  );
}

export function openChunk(data: unknown): KeyTable {
  const table = inflated(data) as KeyTable;
  for (const side of [table.source, table.copy]) side.vectors = side.vectors.map(unpack);
  return table;
}

export async function loadKeys(session: Session, runId: string, lock = session.lock): Promise<KeyTable[]> {
  const rows = await selectRows(
    session,
    `SELECT data FROM ${KEYS} WHERE run_id = '${runId}' AND table_name <> '${UNDO}' ORDER BY part${lock}`,
  );
  const parts = rows.map(({ data }) => openChunk(data));
  return [...groupBy(parts, ({ table }) => table).values()].map((group) => {
    const joined = (side: Side) => ({
      ...group[0][side],
      vectors: group[0].names.map((_, i) => ([] as Cell[]).concat(...group.map((part) => part[side].vectors[i]))),
    });
    return { ...group[0], source: joined('source'), copy: joined('copy') };
  });
}

/** The other ends of the copies in which a row was on the given side, newest first. */
export async function lineageOf(session: Session, model: ModelClass, key: unknown, side: Side, limit: number) {
  const place = rank(keyCells(model.primaryKeyAttributes, key)[0]);
  const table = session.dialect.text(indexed(tableKey(model)));
  const matches = `table_name = ${table} AND ${side}_high >= ${place} AND ${side}_low <= ${place}`;
  const found: Lineage[] = [];
  for (let after = ''; found.length < limit;) {
    const rest = `WHERE ${matches} ${after} ORDER BY run_id DESC, part DESC LIMIT ${CHUNKS_PER_QUERY}`;
    const rows = await selectRows(session, `SELECT run_id, part, data FROM ${KEYS} ${rest}`);
    for (const { run_id, part, data } of rows) {
      after = `AND (run_id < '${run_id}' OR run_id = '${run_id}' AND part < ${part})`;
      const keys = openChunk(data);
      // A key in another database says nothing about the rows of this one.
      const places = keys.elsewhere ? [] : findPairs(keys, side, key).filter((at) => !keys.undoneSources?.includes(at));
      for (const at of places.reverse().slice(0, limit - found.length))
        found.push({
          model: model.name,
          key: keyAt(keys, side === 'copy' ? 'source' : 'copy', at),
          runId: String(run_id),
        });
      if (found.length === limit) break;
      await letOthersRun();
    }
    if (rows.length < CHUNKS_PER_QUERY) break;
  }
  return found;
}
