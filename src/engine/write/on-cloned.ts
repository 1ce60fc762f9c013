import { letOthersRun, ROWS_PER_PAUSE } from '../../support/pace';
import type { Context } from '../plan/context';
import { inWalkOrder } from '../plan/data/walk-order';
import { isPromise } from '../plan/hooks';
import { sourceBatches } from '../plan/source-records';
import { readCopies } from './copies';

/** Runs `onCloned` and the other hooks that see written rows. Returns whether any hook ran. */
export async function runHooksAfter(context: Context, onStart: () => void): Promise<boolean> {
  const { hooks, plan } = context;
  const positions = inWalkOrder(plan.tables, ({ rules }) => hooks.stepsAfter(rules).length > 0);
  if (positions.length > 0) onStart();

  for await (const [batch, sources] of sourceBatches(context, positions)) {
    const clones = await readCopies(context, batch, { sources });
    await hooks.enter(async () => {
      for (let at = 0; at < batch.length; at++) {
        if (at % ROWS_PER_PAUSE === 0) await letOthersRun();
        hooks.throwIfCancelled();
        const { rows, row } = batch[at];
        const { rules, isChild } = rows.visits[row];
        const event = hooks.event(isChild, rows.indexAt(row));
        for (const step of hooks.stepsAfter(rules)) {
          const result = step(clones[at], sources[at], event);
          if (isPromise(result)) await result;
        }
      }
    });
  }
  return positions.length > 0;
}
