import { entry } from '../../support/collections';
import { letOthersRun, ROWS_PER_PAUSE } from '../../support/pace';
import { checkColumns, checkValidators } from '../plan/checks/validate';
import type { Context } from '../plan/context';
import type { Edit, Field } from '../plan/data/field';
import type { RowSet } from '../plan/data/row-set';
import { inWalkOrder } from '../plan/data/walk-order';
import { isPromise } from '../plan/hooks';
import { type Meanwhile, sourceBatches } from '../plan/source-records';
import { Draft } from '../plan/values/draft';
import { restoreNumbers } from '../plan/values/edits';

/** Runs `onCloning` and the other hooks that see a row before its insert. Returns the tables that have such hooks. */
export async function runHooksBefore(
  context: Context,
  unit: readonly RowSet[],
  meanwhile: Meanwhile,
): Promise<RowSet[]> {
  const { hooks, plan } = context;
  const positions = inWalkOrder(unit, ({ rules }) => hooks.hasBefore(rules));
  await letOthersRun();
  for (const rows of unit) hooks.finished.add(rows);

  for await (const [batch, sources] of sourceBatches(context, positions, meanwhile)) {
    const changes = new Map<Field, { rows: RowSet; changed: [number, Edit | undefined][] }>();
    await hooks.enter(async () => {
      for (let at = 0; at < batch.length; at++) {
        if (at % ROWS_PER_PAUSE === 0) await letOthersRun();
        hooks.throwIfCancelled();
        const { rows, row } = batch[at];
        const { rules, isChild } = rows.visits[row];
        const draft = new Draft(context, batch[at], sources[at]);
        const event = hooks.event(isChild, rows.indexAt(row));
        const rounds = hooks.roundsBefore(rules);
        for (const steps of rounds) {
          for (const step of steps) {
            const result = step(draft.instance, sources[at], event);
            if (isPromise(result)) await result;
          }
          for (const [field, before] of draft.collect('hook')) {
            if (field.made[row] !== undefined) field.made[row] = undefined;
            entry(changes, field, () => ({ rows, changed: [] })).changed.push([row, before]);
          }
          // As in `create`, validators don't see the changes that `beforeCreate` makes.
          const names = checkColumns(context, batch[at]);
          if (names && steps === rounds[0]) await checkValidators(context, draft, names);
          plan.notices.throwIfBlocked();
        }
      }
    });
    for (const [field, { rows, changed }] of changes) await restoreNumbers(context, rows, field, changed);
  }
  return unit.filter((rows) => rows.everyRules.some((rules) => hooks.hasBefore(rules)));
}
