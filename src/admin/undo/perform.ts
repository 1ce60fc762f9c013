import type { Run, UndoPreview, UndoResult } from '../../index';
import { isCloneError } from '../../support/errors';
import type { Blocker } from '../../support/notices';
import { orRunHere } from '../../support/run-here';
import type { SeenRun } from '../access/runs';
import { reviewUndo } from '../access/undo';
import { isOver } from '../duplicate/perform';
import { HttpError } from '../http/errors';
import type { RequestContext } from '../http/request-context';
import { rowsOf } from '../log/run-views';
import { openRun } from '../log/runs';
import { refusalOf } from '../messages/refusals';

export type UndoOutcome = { done: UndoResult } | { queued: Run } | { blocked: UndoPreview; blockers: Blocker[] };

/** What the actor confirmed. With a preview's `fingerprint`, `force` covers only the edits in that preview. */
export interface Confirmation {
  force: boolean;
  fingerprint?: string;
}

const BLOCKERS = ['in_use', 'edited', 'not_undoable', 'stale_preview'];

/** The undo of this run that is waiting or running. */
export async function undoUnderWay({ site }: RequestContext, { run }: SeenRun): Promise<Run | undefined> {
  if (run.undoneAt) return undefined;
  return (await site.cloner.history({ undoes: run.id, limit: 5 })).find((attempt) => !isOver(attempt));
}

/** Retries the review if a concurrent undo finished, whose deleted rows would look like forbidden ones. */
export async function reviewCurrent(ctx: RequestContext, seen: SeenRun, fingerprint?: string) {
  try {
    return await reviewUndo(ctx, seen, fingerprint);
  } catch (error) {
    const now = error instanceof HttpError && !seen.run.undoneAt ? await openRun(ctx) : undefined;
    if (!now?.run.undoneAt) throw error;
    return reviewUndo(ctx, now, fingerprint);
  }
}

async function attempt(ctx: RequestContext, seen: SeenRun, { force, fingerprint }: Confirmation): Promise<UndoOutcome> {
  const { cloner, backgroundRows, backgroundBytes } = ctx.site;
  const { preview, options } = await reviewCurrent(ctx, seen, fingerprint);
  const queued = await undoUnderWay(ctx, seen);
  if (queued) return { queued };
  const blockers = preview.blockers.filter(({ code }) => isStale(preview) || !(force && code === 'edited'));
  if (blockers.length > 0) return { blocked: preview, blockers };

  const isLarge = rowsOf(preview) > backgroundRows || bytesOf(preview) > backgroundBytes;
  // A concurrent undo may have finished since the review. This request is then a repeat, and needs no queue.
  if (isLarge && !(await cloner.getRun(seen.run.id))?.undoneAt)
    return { queued: await cloner.enqueueUndo(seen.run.id, orRunHere({ ...options, force })) };
  try {
    return { done: await cloner.undo(seen.run.id, { ...options, force }) };
  } catch (error) {
    if (!isCloneError(error) || !BLOCKERS.includes(error.code)) throw error;
    // A blocker has appeared since the review. Preview again, so that the next confirmation page shows it.
    const { preview: now } = await reviewCurrent(ctx, seen, fingerprint);
    const isShown = now.blockers.some(({ code }) => code === error.code);
    const all = isShown ? now.blockers : [error, ...now.blockers];
    return { blocked: { ...now, blockers: all }, blockers: isStale(now) ? all : [error] };
  }
}

/** The undo would delete more than the confirmed preview showed. */
export const isStale = ({ blockers }: UndoPreview) => blockers.some(({ code }) => code === 'stale_preview');

export const bytesOf = ({ files }: Pick<UndoPreview, 'files'>) => files.reduce((sum, { size }) => sum + size, 0);

/** Converts the cloner's errors for an undo, because the admin's usual messages describe copies. */
export function undoFailure(ctx: RequestContext, error: unknown): never {
  if (!isCloneError(error) || error.code === 'queue_full') throw error;
  if (error.code === 'not_migrated') throw new HttpError(503, error.code, error.message.replaceAll('`', '"'));
  const { status } = refusalOf(error.code);
  if (status >= 500) ctx.report(error);
  throw new HttpError(
    status,
    error.code,
    'The undo did not go through. Look at its entry in the audit log, and try again.',
  );
}

/** Requests for one run are serialised, so that a double click starts only one undo. */
export function performUndo(ctx: RequestContext, seen: SeenRun, confirmation: Confirmation): Promise<UndoOutcome> {
  return ctx.site.recent
    .serialized(`undo ${seen.run.id}`, () => attempt(ctx, seen, confirmation))
    .catch((error) => undoFailure(ctx, error));
}
