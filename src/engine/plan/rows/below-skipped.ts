import { entry, groupBy } from '../../../support/collections';
import type { Context } from '../context';
import type { Branch } from '../data/branch';
import { dropRows } from '../data/remove-rows';
import type { Position, RowSet } from '../data/row-set';
import { dropSamples } from './removal';
import { findOrphans } from './required-keys';
import { followedKeys, readSkippedParents } from './skipped-parents';
import type { Hop, Walker } from './walker';

/** For each row that is left out, the branch whose skipped row is the reason. */
type Causes = Map<RowSet, Map<number, Branch>>;

/**
 * Takes out of the copy the rows that belong to a soft-deleted or filtered row, but that another relation has reached.
 * Their copies would otherwise be attached to that row of the source.
 */
export async function leaveOutBelowSkipped(walker: Walker): Promise<void> {
  const { context, hops } = walker;
  const causes: Causes = new Map();
  const isNew = ({ rows, row }: Position) => !causes.get(rows)?.has(row);
  const belongingTo = (skipped: Context): Promise<Position[]> =>
    findOrphans(walker, skipped, (parents, key) =>
      [...parents.grouped(({ rules }) => rules)].flatMap(([rules, ids]) =>
        followedKeys(context, rules).some(({ field }) => key.includes(field)) ? ids : [],
      ),
    );
  for (const [cause, skipped] of await readSkippedParents(walker, walker.incomplete)) {
    let orphans = await belongingTo(skipped);
    while ((orphans = orphans.filter(isNew)).length > 0) {
      for (const { rows, row } of orphans) entry(causes, rows, () => new Map()).set(row, cause);
      const needing = await findOrphans(walker, context, (parents) => [...(causes.get(parents)?.keys() ?? [])]);
      orphans = [...needing, ...childrenOf(hops, causes)];
    }
  }
  // A visible row below a hidden one can't be left out in silence, and its copy must not join another tenant's row.
  for (const [{ model, path }, hidden] of await readSkippedParents(walker, walker.hiding, { withHidden: true })) {
    if ((await belongingTo(hidden)).some(isNew))
      context.plan.notices.block({ reason: 'source_outside_scope', model, path: path.join('.') });
  }
  if (causes.size > 0) remove(walker, causes);
}

/** The rows that the walk has found below the left-out ones, even by an optional key. */
function childrenOf(hops: readonly Hop[], causes: Causes): Position[] {
  return hops.flatMap(({ from, starts, to: rows, ends, leadsDown }) => {
    const owners = leadsDown ? causes.get(from) : undefined;
    const ids = owners ? ends.filter((row, at) => row >= 0 && owners.has(starts[at]) && rows.visits[row].isChild) : [];
    return ids.map((row) => ({ rows, row }));
  });
}

/** Returns a test of whether the walk reaches a row without passing through one that is left out. */
function reachedWithout(hops: readonly Hop[], causes: Causes): (rows: RowSet, row: number) => boolean {
  const reached = new Map<RowSet, Set<number>>();
  const isReached = (rows: RowSet, row: number) => !rows.visits[row].isChild || reached.get(rows)?.has(row) === true;
  for (let hasGrown = true; hasGrown;) {
    hasGrown = false;
    for (const { from, starts, to, ends } of hops) {
      for (const [at, row] of ends.entries()) {
        if (row < 0 || isReached(to, row) || causes.get(to)?.has(row) || !isReached(from, starts[at])) continue;
        entry(reached, to, () => new Set()).add(row);
        hasGrown = true;
      }
    }
  }
  return isReached;
}

/** Removes the left-out rows, and those that were to be copied only because of them. */
function remove({ context: { plan }, hops }: Walker, causes: Causes): void {
  const isReached = reachedWithout(hops, causes);
  const gone = new Map(plan.tables.map((rows) => [rows, new Set(rows.where((row) => !isReached(rows, row)))]));
  const everyCause = [...new Set([...causes.values()].flatMap((own) => [...own.values()]))];
  for (const [rows, ids] of gone) {
    for (const [branch, group] of groupBy(ids, (row) => rows.visits[row].branch)) {
      for (const cause of everyCause) branch.narrowedBy.add(cause);
      const [model, path] = [rows.modelAt(group[0]).name, branch.path.join('.')];
      for (const [cause, own] of groupBy(group, (row) => causes.get(rows)?.get(row) ?? everyCause[0]))
        plan.notices.tally({ reason: 'parent_skipped', model, path, parent: cause.model, count: own.length });
      dropSamples(branch, rows, group);
    }
  }
  dropRows(plan, gone);
}
