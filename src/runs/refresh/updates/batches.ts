import type { Context } from '../../../engine/plan/context';
import type { Field } from '../../../engine/plan/data/field';
import { loadExisting, readerOf } from '../../../engine/plan/destination/record';
import { ROWS_PER_BATCH, withCells } from '../../../engine/plan/source/batches';
import { sizedBatches, weigh, type Weight } from '../../../engine/plan/source/cells';
import type { Revision } from './revision';

/** Yields rows in batches, with the source's open values and the copy's values of `own` in memory while each is in use. */
export async function* withBothSides(
  context: Context,
  revision: Revision,
  ids: readonly number[],
  own: readonly Field[] = revision.fields,
): AsyncGenerator<number[]> {
  const { sources, record, fields } = revision;
  const there = own.map((field) => revision.there(field));
  const inCopy = await weigh(readerOf(context), record, there, ids);
  const split = (inSource: Weight) => sizedBatches(ids, ROWS_PER_BATCH, (row) => inSource(row) + inCopy(row));
  for await (const batch of withCells(context.source, sources, fields, ids, split)) {
    const unread = there.map(({ cells }) => batch.filter((row) => cells[row] === undefined));
    await loadExisting(context, record, there, batch, inCopy);
    yield batch;
    there.forEach(({ cells }, i) => {
      for (const row of unread[i]) cells[row] = undefined;
    });
  }
}
