import { checkParents } from '../plan/checks/parents';
import { checkSharedKeys } from '../plan/checks/shared-keys';
import type { Context } from '../plan/context';
import type { Field } from '../plan/data/field';
import type { RowSet } from '../plan/data/row-set';
import { PlanReferences } from '../plan/keys/references';
import type { Meanwhile } from '../plan/source-records';
import { finalizeRules } from '../plan/values';
import { planUniqueValues } from '../plan/values/unique';
import { dropReplacedFiles } from './file-keys';
import { makeValues } from './make-values';
import { runHooksBefore } from './on-cloning';

/** Whether the field has values that the database or a function generated, other than new keys. */
function hasMadeValues(field: Field): boolean {
  return field.made.length > 0 && field.hasEdit(({ make, origin }) => make && origin !== 'key');
}

/**
 * Finalises a unit's values: generates those that a preview must not, runs the hooks, and repeats the plan's checks on
 * what changed. The tables that the unit references are already written, so hooks see their new keys.
 */
export async function finalizeValues(context: Context, unit: readonly RowSet[], meanwhile: Meanwhile): Promise<void> {
  for (const rows of unit) await makeValues(context, rows);
  const hooked = await runHooksBefore(context, unit, meanwhile);
  context.hooks.haveRun ||= hooked.length > 0;
  for (const rows of unit) {
    // A hook of an earlier table may also have added rows to a list.
    const mayHaveMoved = context.hooks.haveRun || rows.fields.some(hasMadeValues);
    if (mayHaveMoved) await finalizeRules(context, rows, { again: true });
  }
  for (const rows of hooked) {
    await planUniqueValues(context, rows);
    checkSharedKeys(context, rows);
    // A hook may have given a row another parent, or have left it with none.
    if (context.crossesDatabases) await checkParents(context, rows, new PlanReferences(context.request).all(rows));
    context.plan.notices.throwIfBlocked();
    await makeValues(context, rows);
  }
  context.plan.notices.throwIfBlocked();
  if (hooked.length > 0) dropReplacedFiles(context.plan);
}
