import type { Context } from '../../engine/plan/context';
import type { Recorded } from '../tracking/recorder';
import { planAdditions, writeAdditions } from './additions';
import type { AdoptedLink } from './additions/links';
import { planAdjusting } from './lists';
import { contestMoves } from './lists/own-places';
import type { Refreshing, Writing } from './refreshing';
import { Removals } from './removals';
import { planUpdates } from './updates';
import { freeValuesOfDeleted } from './updates/freed';

/** The planned steps of a refresh. */
export interface Steps {
  adopted: readonly AdoptedLink[];
  /**
   * Carries them out. `added` is the plan of the new rows, and `updated` are those of the new values. `recorded` are
   * the rows that enter the track, with their checksums and ranks.
   */
  write(writing: Writing): Promise<{ added?: Context; recorded: Recorded[]; updated: Context[] }>;
}

/** Plans each step, and fixes the order in which they write. */
export async function planSteps(refreshing: Refreshing): Promise<Steps> {
  await contestMoves(refreshing);
  const removals = await Removals.find(refreshing);
  for (const { of, ids } of removals.going)
    refreshing.ledger.going.set(of, new Set([...(refreshing.ledger.going.get(of) ?? []), ...ids]));
  await freeValuesOfDeleted(refreshing, removals);
  const updates = await planUpdates(refreshing);
  await removals.plan();
  await updates?.followers.plan();
  await removals.planFiles();
  const additions = await planAdditions(refreshing, updates?.targets.toCreate);
  if (additions) await updates?.followers.redirectNewRows(additions.context);
  const adjusting = await planAdjusting(refreshing, additions?.context);

  return {
    adopted: additions?.adopted ?? [],
    async write(writing) {
      await removals.writeFirst(writing);
      await adjusting.makeRoom();
      await removals.writeRestored(writing);
      await updates?.writeFirst(writing);
      const recorded = additions ? await writeAdditions(refreshing, additions, writing) : [];
      await updates?.writeLast(writing, additions?.context);
      await removals.writeLast(writing);
      await adjusting.finish(recorded);
      await removals.writeFiles(writing, writing.witness);
      return { added: additions?.context, recorded, updated: updates ? [updates.context] : [] };
    },
  };
}
