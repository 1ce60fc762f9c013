import { KEYS_PER_QUERY } from '../../database/batches';
import { letOthersRun } from '../../pace';
import type { Field } from '../data/field';
import type { RowSet } from '../data/row-set';
import { load, sizedBatches, weigh } from './cells';
import type { Source } from './contract';

/** The rows a batch at a time, each with its cells of these fields in memory only while it is in use. */
export async function* withCells(
  source: Source,
  rows: RowSet,
  fields: readonly Field[],
  ids: readonly number[],
): AsyncGenerator<number[]> {
  for (const batch of sizedBatches(ids, KEYS_PER_QUERY, await weigh(source, rows, fields, ids))) {
    await letOthersRun();
    const unread = fields.map((field) => batch.filter((row) => field.cells[row] === undefined));
    await load(source, rows, fields, batch);
    yield batch;
    fields.forEach((field, i) => {
      for (const row of unread[i]) field.cells[row] = undefined;
    });
  }
}
