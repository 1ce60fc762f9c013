import type { Context } from '../../../engine/plan/context';
import { carryOut } from '../../copy/carry-out';
import { type Recorded, recordWrite } from '../../tracking/recorder';
import type { RowsOf } from '../dangling-keys';
import { reservePositions } from '../lists/orderings';
import { narrow } from '../narrow';
import type { Refreshing, Writing } from '../refreshing';
import { trackAdopted } from './adopted';
import { type AdoptedLink, adoptLinks } from './links';
import { addMissingMatches } from './matches';
import { newRows } from './new-rows';

export interface Additions {
  /** Its plan is a copy of the new rows alone. */
  context: Context;
  adopted: AdoptedLink[];
}

export function hasUntrackedRows(refreshing: Refreshing): boolean {
  return refreshing.walked.plan.tables.some((rows) => {
    const trackedAt = refreshing.trackedIn(rows);
    return rows.all().some((row) => !trackedAt(row));
  });
}

/** Plans the copies of the source's new rows, if it has any. The deletions must be in the ledger already. */
export async function planAdditions(
  refreshing: Refreshing,
  missingMatches: RowsOf = new Map(),
): Promise<Additions | undefined> {
  if (!hasUntrackedRows(refreshing) && missingMatches.size === 0) return undefined;
  let adopted: AdoptedLink[] = [];
  const context = await refreshing.plan({
    async afterWalk(context) {
      const kept = await newRows(refreshing, context);
      for (const { rows, row, field, target } of await narrow(refreshing, context, kept)) {
        const { model, attribute } = rows.subject(row, field);
        context.plan.notices.tally({ reason: 'new_reference_cleared', model, attribute, target, count: 1 });
      }
      await addMissingMatches(context, missingMatches);
    },
    async afterMatch(context) {
      adopted = await adoptLinks(refreshing, context);
    },
    afterValues: reservePositions,
  });

  for (const rows of context.plan.tables) {
    for (const row of rows.all()) {
      const { key: sourceKey, ...named } = rows.subject(row);
      refreshing.ledger.record({ action: 'add', ...named, key: null, sourceKey, isConflict: false });
    }
  }
  for (const { rows, row } of adopted) refreshing.ledger.cover(['adopt', rows.subject(row)]);
  return { context, adopted };
}

/** Copies the new rows. Returns the track's entries for them, and for the adopted links. */
export async function writeAdditions(
  refreshing: Refreshing,
  { context, adopted }: Additions,
  { files, progress }: Writing,
): Promise<Recorded[]> {
  const write = (beforeHooks: () => Promise<void>) => carryOut(context, files, progress, beforeHooks);
  const written = context.plan.size > 0 ? await recordWrite(context, refreshing.track, write) : [];
  return [...written, ...(await trackAdopted(refreshing, adopted, written))];
}
