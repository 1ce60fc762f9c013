import type { Context } from '../../../engine/plan/context';
import type { RowsOf } from '../dangling-keys';
import { PlanReferences } from '../../../engine/plan/keys/references';
import { Matcher } from '../../../engine/plan/match/matcher';
import { Walker } from '../../../engine/plan/rows/walker';

/** Adds to the plan of the new rows the outside rows that `match` must create for the updated values. */
export async function addMissingMatches(context: Context, missing: RowsOf): Promise<void> {
  const matcher = new Matcher(new Walker(context, new PlanReferences(context.request)));
  for (const [from, ids] of missing) {
    const rows = await context.rowsOf(from.model);
    const keys = ids.map((row) => from.keyCells(row));
    await matcher.follow(
      { rows, fields: rows.keyFields },
      keys,
      ids.map((row) => from.roots[row]),
    );
  }
}
