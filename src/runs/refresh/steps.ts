import type { Context } from '../../engine/plan/context';
import type { Refreshing, Writing } from './refreshing';
import { Removals } from './removals';

/** The planned steps of a refresh. */
export interface Steps {
  /** Carries them out. `added` is the plan of the new rows, and `updated` are those of the new values. */
  write(writing: Writing): Promise<{ added?: Context; updated: Context[] }>;
}

/** Plans each step, and fixes the order in which they write. */
export async function planSteps(refreshing: Refreshing): Promise<Steps> {
  const removals = await Removals.find(refreshing);
  await removals.plan();

  return {
    async write(writing) {
      await removals.writeFirst(writing);
      await removals.writeLast(writing);
      await removals.writeFiles(writing, writing.witness);
      return { updated: [] };
    },
  };
}
