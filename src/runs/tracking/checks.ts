import type { Context } from '../../engine/plan/context';
import type { RowSet } from '../../engine/plan/data/row-set';
import { resultPlaces, rootKey } from '../../engine/plan/request';
import type { ErrorFacts } from '../../support/notices';
import { hasTrackTables } from './heads';
import { trackedIds, trackingKeyOf } from './identity';

/** A row that references a row of another copy of the call. Neither copy could then be refreshed by itself. */
function sharedRow({ plan }: Context, rows: RowSet): number | undefined {
  for (const link of rows.fields.flatMap(({ links }) => links)) {
    const { roots, visits } = plan.rowsWith(link.targetField);
    const isShared = (row: number) => {
      const to = link.rows[row] ?? -1;
      return to >= 0 && roots[to] !== rows.roots[row] && !visits[to].branch.isMatched;
    };
    const row = trackedIds(rows).find(isShared);
    if (row !== undefined) return row;
  }
  return undefined;
}

/** Why the copies of this plan can't be tracked. The list is empty if they can. */
export async function whyUntrackable(context: Context): Promise<ErrorFacts[]> {
  const { plan, request, target } = context;
  if (!(await hasTrackTables(target))) return [{ reason: 'tracking_not_migrated' }];
  if (!plan.isWhole) return [];
  const found: ErrorFacts[] = [];
  const known = resultPlaces(request).find((_, at) => !plan.roots[at])?.root;
  if (known) found.push({ reason: 'untrackable_known', model: known.model.name, key: rootKey(known) });
  for (const rows of plan.tables.filter((each) => trackedIds(each).length > 0)) {
    if (!(await trackingKeyOf(context, rows))) found.push({ reason: 'untrackable_rows', model: rows.model.name });
    const row = plan.roots.length > 1 ? sharedRow(context, rows) : undefined;
    if (row !== undefined) found.push({ reason: 'untrackable_shared', ...rows.subject(row) });
  }
  return found;
}
