import { tokenAt } from '../../../engine/cells/keys';
import { groupBy } from '../../../support/collections';
import { sourceRanks } from '../../tracking/ranks';
import type { Recorded } from '../../tracking/recorder';
import type { Refreshing } from '../refreshing';
import { inCopyOrder } from './arrange';
import { Gathering } from './gather';
import { movedByCopy } from './merge';
import { hasChanged, settledRows, tokenOf } from './moves';
import { Numbering } from './numbering';
import { type Ordering, orderingsOf } from './orderings';
import { sourceListsOf } from './source-lists';

/** The rank of a row that the copy keeps in another list than the source does. */
const OWN_PLACE = -1;

/** Where the source gave a row another parent and the copy moved it within its list, the new parent is a conflict. */
export async function contestMoves(refreshing: Refreshing): Promise<void> {
  for (const ordering of await orderingsOf(refreshing)) {
    const changes = ordering.models.flatMap((of) =>
      ordering.within.flatMap((name) =>
        of.changed.get(name)?.taken.length ? { of, values: of.changed.get(name)! } : [],
      ),
    );
    if (changes.length === 0) continue;
    const gathering = new Gathering(refreshing, ordering, await sourceListsOf(refreshing, ordering));
    await gathering.addListsOf(changes.flatMap(({ of, values }) => values.taken.map((at) => ({ of, at }))));
    const numbering = new Numbering(refreshing.session.database, ordering);
    const moved = (await gathering.read()).flatMap(({ members }) => [...movedByCopy(inCopyOrder(members, numbering))]);
    const tokens = new Set(moved.map(({ tracked }) => tokenOf(tracked!)));
    for (const { of, values } of changes) {
      const isOwn = (at: number) => of.tracked.ranks?.[at] === OWN_PLACE || tokens.has(tokenOf({ of, at }));
      values.contested = [...values.contested, ...values.taken.filter(isOwn)].sort((a, b) => a - b);
      values.taken = values.taken.filter((at) => !isOwn(at));
    }
  }
}

/** Gives the tracked rows, and the `added` ones, the ranks that their sources have now, for the next track. */
export async function rerank(refreshing: Refreshing, orderings: readonly Ordering[], added: readonly Recorded[]) {
  const { walked } = refreshing;
  for (const rows of walked.plan.tables) {
    const ranks = await sourceRanks(walked, rows);
    if (!ranks) continue;
    for (const { rows: copied, ids, tracked } of added.filter((each) => each.rows.table.id === rows.table.id)) {
      const identity = copied.identity.map(({ cells }) => cells);
      tracked.ranks = Float64Array.from(ids, (row) => ranks[rows.byIdentity.get(tokenAt(identity, row)) ?? -1] ?? 0);
    }

    const trackedAt = refreshing.trackedIn(rows);
    const found = rows.all().flatMap((row) => (trackedAt(row) ? { ...trackedAt(row)!, rank: ranks[row] } : []));
    for (const [of, group] of groupBy(found, (row) => row.of)) {
      const within = orderings.flatMap((ordering) => (ordering.models.includes(of) ? ordering.within : []));
      const moved = new Set(settledRows(refreshing, of, within).map(({ at }) => at));
      const next = new Float64Array(of.inCopy.length);
      for (const row of group) {
        const isApart =
          of.tracked.ranks?.[row.at] === OWN_PLACE || within.some((name) => hasChanged('source', row, name));
        next[row.at] = isApart && !moved.has(row.at) ? OWN_PLACE : row.rank;
      }
      of.tracked.ranks = next;
    }
  }
}
