import { letOthersRun } from '../../../support/pace';
import type { Field } from '../data/field';
import type { RowSet } from '../data/row-set';
import { load, sizedBatches, weigh, type Weight } from './cells';
import type { Source } from './contract';

/** Small batches keep cells short-lived, so the garbage collector frees them before the heap grows. */
export const ROWS_PER_BATCH = 2000;

/** Yields the rows in batches. Cells that are read for a batch are released after it. */
export async function* withCells(
  source: Source,
  rows: RowSet,
  fields: readonly Field[],
  ids: readonly number[],
  split = (weight: Weight): Iterable<number[]> => sizedBatches(ids, ROWS_PER_BATCH, weight),
): AsyncGenerator<number[]> {
  const weight = await weigh(source, rows, fields, ids);
  for (const batch of split(weight)) {
    await letOthersRun();
    const unread = fields.map((field) => batch.filter((row) => field.cells[row] === undefined));
    await load(source, rows, fields, batch, weight);
    yield batch;
    fields.forEach((field, i) => {
      for (const row of unread[i]) field.cells[row] = undefined;
    });
  }
}
