import { type Cell, isLarge } from '../../../db/dialects/schema';
import { concurrentChange } from '../../../db/sessions/concurrent-change';
import { chunks, KEYS_PER_QUERY, weighedChunks } from '../../../support/collections';
import { inSlices } from '../../../support/pace';
import { tokenAt } from '../../cells/keys';
import type { Field } from '../data/field';
import type { RowSet } from '../data/row-set';
import type { Source } from './contract';

/** The bytes of row data in use at once. The heap grows by many times this amount before garbage is collected. */
const BATCH_BYTES = 2 << 20;
export const SMALL_ROW_BYTES = 512;

/** Calls `take` for each row in `found`, whose first vectors are the identities. Returns the number of rows found. */
async function byRow(
  rows: RowSet,
  batch: readonly number[],
  found: Cell[][],
  take: (row: number, vectors: Cell[][], at: number) => void,
) {
  const [keys, vectors] = [found.slice(0, rows.identity.length), found.slice(rows.identity.length)];
  const identity = rows.identity.map(({ cells }) => cells);
  await inSlices(keys[0].length, (at) => {
    const token = tokenAt(keys, at);
    // Rows usually arrive in the order requested, which avoids building `byIdentity` for a large table.
    const isInOrder = rows.identical.size === 0 && at < batch.length && token === tokenAt(identity, batch[at]);
    const row = isInOrder ? batch[at] : rows.byIdentity.get(token)!;
    take(row, vectors, at);
    if (rows.identical.size > 0) for (const other of rows.identical.get(row) ?? []) take(other, vectors, at);
  });
  return keys[0].length;
}

/** Maps rows that `times` repeats to the first copy's rows, so that each source appears once. */
export function originalsOf(rows: RowSet, ids: readonly number[]): readonly number[] {
  return rows.isRepeated ? [...new Set(ids.map((row) => rows.originalOf(row)))] : ids;
}

/** The rough size of a row's large values. */
export type Weight = (row: number) => number;

/** Estimates the rows' sizes. It queries the source only if some of the columns can hold large values. */
export async function weigh(
  source: Source,
  rows: RowSet,
  fields: readonly Field[],
  ids: readonly number[],
): Promise<Weight> {
  const large = fields.map((field) => field.source).filter((column) => isLarge(column) && !column.pseudo);
  const sizes = new Map<number, number>();
  for (const batch of large.length > 0 && ids.length > 1 ? chunks(originalsOf(rows, ids), KEYS_PER_QUERY) : []) {
    // Small rows need no size, because a batch also has a row limit.
    const found = await source.sizes(rows, batch, large, SMALL_ROW_BYTES);
    await byRow(rows, batch, found, (row, [cells], at) => sizes.set(row, Number(cells[at])));
  }
  return (row: number) => sizes.get(rows.originalOf(row)) ?? 0;
}

export function sizedBatches<T>(items: readonly T[], size: number, weight: (item: T) => number): Generator<T[]> {
  return weighedChunks(items, size, BATCH_BYTES, weight);
}

/** Reads the cells that haven't been read yet. Pass `weight` if the rows have already been weighed. */
export async function load(
  source: Source,
  rows: RowSet,
  wanted: Iterable<Field>,
  ids = rows.all(),
  weight?: Weight,
): Promise<void> {
  const fields = [...new Set(wanted)].filter(({ cells }) => ids.some((row) => cells[row] === undefined));
  if (fields.length === 0) return;
  const missing = ids.filter((row) => fields.some(({ cells }) => cells[row] === undefined));
  for (const field of fields) if (field.cells.length < rows.size) field.cells.length = rows.size;
  const originals = originalsOf(rows, missing);
  if (originals === missing) return read(source, rows, fields, missing, weight);

  // A source that is copied several times is read once. Only the requested rows keep the cells.
  const unread = fields.map(({ cells }) => originals.filter((row) => cells[row] === undefined));
  await read(source, rows, fields, [...new Set(unread.flat())], weight);
  const asked = new Set(missing);
  fields.forEach(({ cells }, i) => {
    for (const row of missing) cells[row] = cells[rows.originalOf(row)];
    for (const row of unread[i]) if (!asked.has(row)) cells[row] = undefined;
  });
}

async function read(
  source: Source,
  rows: RowSet,
  fields: readonly Field[],
  missing: readonly number[],
  weight?: Weight,
): Promise<void> {
  const columns = fields.map((field) => field.source);
  for (const batch of sizedBatches(missing, KEYS_PER_QUERY, weight ?? (await weigh(source, rows, fields, missing)))) {
    const count = await byRow(rows, batch, await source.cells(rows, batch, columns), (row, vectors, at) => {
      for (let i = 0; i < fields.length; i++) fields[i].cells[row] = vectors[i][at];
    });
    if (count < batch.length) throw concurrentChange(rows.model, 'removed');
  }
}
