import { deflateRawSync, inflateRawSync } from 'node:zlib';
import type { Cell } from '../../db/dialects/schema';
import type { Session } from '../../db/sessions/session';
import { pick } from '../../engine/cells/distinct';
import type { KeyTable, Side } from '../../engine/cells/key-table';
import { cellToken, compareCells } from '../../engine/cells/keys';
import { groupBy } from '../../support/collections';
import { letOthersRun } from '../../support/pace';
import { indexed } from './entry';
import { hasKeyIndex, indexedName, type IndexRow, indexRows, MAX_EXACT_KEYS } from './key-index';
import { insertRows, KEY_INDEX, KEYS, selectRows, UNDO } from './tables';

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

/** Maps a key's first part to a number. Each chunk stores its range of ranks, so a search can skip most chunks. */
export function rank(cell: Cell): number {
  const token = cellToken(cell);
  if (typeof token === 'number') return token;
  if (/^-?\d+$/.test(token)) return Math.sign(Number(token)) * Number.MAX_SAFE_INTEGER;
  return Buffer.from(token.slice(0, 6).padEnd(6)).readUIntBE(0, 6);
}

/** Every text ranks above this, and so does a number that is too large to be a serial key. */
export const MIN_TEXT_RANK = 2 ** 40;

export function bounds(cells: readonly Cell[]): [number, number] {
  let [low, high] = [Infinity, -Infinity];
  for (const cell of cells) {
    const place = rank(cell);
    if (place < low) low = place;
    if (place > high) high = place;
  }
  return [low, high];
}

/** A row of the keys table, without `run_id` and `part`. */
export type Chunk = Record<'table_name' | 'data', string> & Record<`${Side}_${'low' | 'high'}`, number>;

export const deflated = (content: object) => deflateRawSync(JSON.stringify(content), { level: 1 }).toString('base64');
export const inflated = (data: unknown): unknown =>
  JSON.parse(inflateRawSync(Buffer.from(String(data), 'base64')).toString());

/** A chunk with its rows of the key index, if it has any. */
export type NewChunk = Chunk & { index?: IndexRow[] };

/** Whether the keys are too scattered (texts or huge numbers) for a chunk's range to narrow a search. */
function needsIndex({ source, copy }: KeyTable): boolean {
  const isScattered = (cell: Cell) => {
    const token = typeof cell === 'number' ? cell : cellToken(cell);
    return typeof token !== 'number' || token >= MIN_TEXT_RANK;
  };
  return [...source.vectors, ...copy.vectors].some((cells) => cells.some(isScattered));
}

export async function keyChunks(session: Session, tables: readonly KeyTable[]): Promise<NewChunk[]> {
  const scattered = tables.filter(needsIndex);
  const toIndex = scattered.length > 0 && (await hasKeyIndex(session)) ? scattered : [];
  const isExact = toIndex.reduce((sum, { source }) => sum + source.vectors[0].length, 0) <= MAX_EXACT_KEYS;
  const rows: NewChunk[] = [];
  for (const table of tables) {
    const [first] = table.source.vectors;
    const isIndexed = toIndex.includes(table);
    // Sorting keeps the chunks' ranges from overlapping. Indexed chunks don't need that.
    const needsOrder = typeof first[0] !== 'number' && !isIndexed;
    const order = needsOrder && [...first.keys()].sort((a, b) => compareCells(first[a], first[b]));
    const sides = [table.source, table.copy].map(({ vectors }) => (order ? pick(vectors, order) : vectors));
    for (let start = 0; start < first.length; start += ROWS_PER_CHUNK) {
      const [source, copy] = sides.map((vectors) => vectors.map((cells) => cells.slice(start, start + ROWS_PER_CHUNK)));
      const withKeys = <T>(form: (cells: Cell[]) => T) => ({
        ...table,
        source: { ...table.source, vectors: source.map(form) },
        copy: { ...table.copy, vectors: copy.map(form) },
      });
      const [[source_low, source_high], [copy_low, copy_high]] = [bounds(source[0]), bounds(copy[0])];
      rows.push({
        table_name: isIndexed ? indexedName(table.table) : indexed(table.table),
        source_low,
        source_high,
        copy_low,
        copy_high,
        data: deflated(withKeys(pack)),
        index: isIndexed
          ? indexRows(
              withKeys((cells) => cells),
              isExact,
            )
          : undefined,
      });
      await letOthersRun();
    }
  }
  return rows;
}

export async function saveChunks(session: Session, runId: string, rows: readonly NewChunk[]): Promise<void> {
  await insertRows(
    session,
    KEYS,
    rows.map(({ index: _index, ...chunk }, part) => ({ run_id: runId, part, ...chunk })),
  );
  await insertRows(
    session,
    KEY_INDEX,
    rows.flatMap(({ index = [] }, part) => index.map((row) => ({ run_id: runId, part, ...row }))),
  );
}

/** Removes the key maps and inventories of these runs. */
export async function deleteChunks(session: Session, runIds: readonly string[]): Promise<void> {
  for (const table of (await hasKeyIndex(session)) ? [KEYS, KEY_INDEX] : [KEYS])
    await session.update(`DELETE FROM ${table} WHERE run_id IN (${runIds.map((id) => `'${id}'`)})`);
}

/** The condition for one chunk. */
export const placeSql = ({ run_id, part }: Record<string, unknown>) => `(run_id = '${run_id}' AND part = ${part})`;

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
