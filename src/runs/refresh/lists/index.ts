import type { Token } from '../../../engine/cells/keys';
import type { Context } from '../../../engine/plan/context';
import { Adjustments } from '../../../engine/plan/data/adjustments';
import { entry } from '../../../support/collections';
import { addCount } from '../../../support/counts';
import type { Recorded } from '../../tracking/recorder';
import type { Refreshing } from '../refreshing';
import { planRecounts, writeRecounts } from './counters';
import { tokenOf } from './moves';
import { orderingsOf } from './orderings';
import { rerank } from './own-places';
import { Positions } from './positions';
import { planTreeMoves, writeTreeMoves } from './trees';

/** What `order`, `counters` and `tree` do to the existing rows. */
export interface Adjusting {
  /** Runs before any row is added or moved. */
  makeRoom(): Promise<void>;
  /** Runs once all rows are added, updated and deleted. It renews the ranks in the track, and in `recorded`. */
  finish(recorded: readonly Recorded[]): Promise<void>;
}

/** Plans it, once the other steps are in the ledger. `added` is the plan of the new rows, which get their positions. */
export async function planAdjusting(refreshing: Refreshing, added: Context | undefined): Promise<Adjusting> {
  const adjustments = added?.plan.adjustments ?? new Adjustments();
  const orderings = await orderingsOf(refreshing);
  const positions = orderings.map((ordering) => new Positions(refreshing, ordering));
  for (const each of positions) await each.plan(added, adjustments);
  const recounts = await planRecounts(refreshing, adjustments);
  const treeMoves = await planTreeMoves(refreshing, adjustments);
  countAdjusted(refreshing, adjustments);

  return {
    async makeRoom() {
      for (const each of positions) await each.makeRoom();
    },
    async finish(recorded) {
      for (const each of positions) await each.finish();
      await writeRecounts(refreshing, recounts);
      await writeTreeMoves(refreshing, treeMoves);
      await rerank(refreshing, orderings, recorded);
    },
  };
}

/** A row that is updated or deleted is counted as such, and not as adjusted. */
function countAdjusted({ differences, ledger }: Refreshing, adjustments: Adjustments): void {
  if (Object.keys(adjustments.counts).length === 0) return;
  const counted = new Map<string, Set<Token>>();
  for (const of of differences) {
    const tokens = entry(counted, of.table.id, () => new Set<Token>());
    for (const at of of.inCopy.keys())
      if (ledger.does('update', of, at) || ledger.does('delete', of, at)) tokens.add(tokenOf({ of, at }));
  }
  for (const [model, count] of Object.entries(adjustments.countsWithout(counted)))
    addCount(ledger.adjusts, model, count);
}
