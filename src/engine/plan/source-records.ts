import type { Model } from 'sequelize';
import { concurrentChange } from '../../db/sessions/concurrent-change';
import { groupBy } from '../../support/collections';
import { letOthersRun } from '../../support/pace';
import type { Context } from './context';
import type { Position, RowSet } from './data/row-set';
import { sizedBatches, weigh } from './source/cells';
import { INSTANCES_PER_QUERY, readEach } from './source/instances';

async function readSources(context: Context, positions: readonly Position[]): Promise<Model[]> {
  const sources = await readEach(positions, (rows, model, ids) =>
    context.source.instances(model, rows.table, rows.vectors(rows.identity, ids)),
  );
  const gone = sources.indexOf(undefined);
  if (gone >= 0) throw concurrentChange(positions[gone].rows.model, 'removed');
  return sources as Model[];
}

/** Database work on the previous batch, which runs while the caller processes the current batch. */
export type Meanwhile = (done: readonly Position[]) => Promise<void>;

/** The source rows as instances, a batch at a time, so that big rows don't fill the memory. */
export async function* sourceBatches(
  context: Context,
  positions: readonly Position[],
  meanwhile?: Meanwhile,
): AsyncGenerator<[Position[], Model[]]> {
  const weights = new Map<RowSet, (row: number) => number>();
  for (const [rows, group] of groupBy(positions, (position) => position.rows)) {
    await letOthersRun();
    const ids = group.map((position) => position.row);
    weights.set(rows, await weigh(context.source, rows, rows.fields, ids));
  }
  let done: Position[] | undefined;
  for (const batch of sizedBatches(positions, INSTANCES_PER_QUERY, ({ rows, row }) => weights.get(rows)!(row))) {
    const reading = readSources(context, batch);
    const other = done && meanwhile?.(done);
    // Even if the caller throws or stops early, `meanwhile` must finish before the transaction ends.
    const ended = Promise.allSettled([other]);
    try {
      const sources = await reading;
      await letOthersRun();
      yield [batch, sources];
    } finally {
      await ended;
    }
    await other;
    done = batch;
  }
}

/** Calls application code with each row's source instance. */
export async function forEachSource(
  context: Context,
  rows: RowSet,
  ids: readonly number[],
  visit: (source: Model, row: number) => unknown,
): Promise<void> {
  const positions = ids.map((row) => ({ rows, row }));
  for await (const [batch, sources] of sourceBatches(context, positions)) {
    await context.hooks.enter(async () => {
      for (let i = 0; i < batch.length; i++) {
        context.hooks.throwIfCancelled();
        await visit(sources[i], batch[i].row);
      }
    });
  }
}
