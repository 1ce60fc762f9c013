import { tupleToken } from '../../../engine/cells/keys';
import { sourceRanks } from '../../tracking/ranks';
import type { TrackedRows } from '../../tracking/types';
import type { TrackedRow } from '../differences';
import type { Refreshing } from '../refreshing';
import { inCopyOrder } from './arrange';
import { Gathering } from './gather';
import { movedByCopy } from './merge';
import { hasChanged, settledRows, tokenOf } from './moves';
import { Numbering } from './numbering';
import { orderingsOf } from './orderings';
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

/** Gives the rows of the next track the order that the source has now. */
export async function rerank(refreshing: Refreshing, next: readonly TrackedRows[], modelOf: ModelOf): Promise<void> {
  const { walked } = refreshing;
  const orderings = await orderingsOf(refreshing);
  for (const tracked of next) {
    const model = modelOf(tracked);
    const rows = model && walked.plan.findRows(model);
    const ranks = rows && (await sourceRanks(walked, rows));
    if (!rows || !ranks) continue;
    const trackedAt = refreshing.trackedIn(rows);
    for (const { within, models } of orderings) {
      const settled = new Set(models.flatMap((of) => settledRows(refreshing, of, within)).map(tokenOf));
      const staysApart = (row: TrackedRow) =>
        !settled.has(tokenOf(row)) &&
        (row.of.tracked.ranks?.[row.at] === OWN_PLACE || within.some((name) => hasChanged('source', row, name)));
      for (const row of rows.all()) {
        const found = trackedAt(row);
        if (found && models.includes(found.of) && staysApart(found)) ranks[row] = OWN_PLACE;
      }
    }
    const byKey = new Map(rows.all().map((row) => [tupleToken(rows.keyCells(row)), ranks[row]]));
    tracked.ranks = Float64Array.from(tracked.sourceKeys, (key) => byKey.get(tupleToken(key)) ?? 0);
  }
}

type ModelOf = (tracked: TrackedRows) => Refreshing['differences'][number]['model'] | undefined;
