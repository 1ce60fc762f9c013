import { tooLarge } from '../checks/limits';
import type { Context } from '../context';
import { repeatedIn, repeatRows } from '../data/repeat';
import { matchOutsideRows } from '../match';
import { type BeforeDropping, dropDoubledLinks } from '../match/links';
import type { Walker } from '../rows/walker';
import { handOverChildren } from './into';
import { chooseOverwritten } from './overwrite';
import { moveRoots, replaceParents } from './parents';

/** Resolves `under` and `into`. It runs after the root records have been read. */
export async function findDestination(context: Context): Promise<void> {
  const { receiver } = context.plan;
  if (!receiver) return replaceParents(context, await moveRoots(context));
  const { sources, record } = receiver;
  const from = sources.all().map((row) => sources.keyCells(row));
  await replaceParents(context, [{ model: sources.model, from, to: record }]);
}

/** Runs after the walk. It adapts the planned rows to their destination, and repeats them for `times`. */
export async function fitToDestination(walker: Walker, beforeDropping?: BeforeDropping): Promise<void> {
  const { context, references } = walker;
  const { plan, request } = context;
  if (plan.receiver) {
    await handOverChildren(context, plan.receiver);
    await chooseOverwritten(context, plan.receiver, references);
  }
  await matchOutsideRows(walker);
  await dropDoubledLinks(context, references, beforeDropping);

  const { times } = request.destination;
  if (times === 1) return;
  const each = plan.tables.reduce((sum, rows) => sum + repeatedIn(rows), 0);
  if (plan.size + each * (times - 1) > request.limits.rows) throw tooLarge(context, 'rows');
  repeatRows(plan, times);
}
