import { isCloneError } from '../../errors';
import type { Run, UndoPreview, UndoResult } from '../../index';
import type { Blocker } from '../../notices';
import type { SeenRun } from '../access/runs';
import { reviewUndo } from '../access/undo';
import { isOver } from '../copies/perform';
import { refusalOf } from '../copies/refusals';
import { rowsOf } from '../copies/run-views';
import { openRun } from '../copies/runs';
import { HttpError } from '../http/errors';
import type { Visit } from '../http/visit';

/** What came of asking for an undo: it is done, it is in the queue as a run of its own, or something is in its way. */
export type UndoOutcome = { done: UndoResult } | { queued: Run } | { blocked: UndoPreview; blockers: Blocker[] };

const BLOCKERS = ['in_use', 'edited', 'not_undoable'];

/** The undo of this run that is waiting or running. */
export async function undoUnderWay({ site }: Visit, { run }: SeenRun): Promise<Run | undefined> {
  if (run.undoneAt) return undefined;
  return (await site.cloner.history({ undoes: run.id, limit: 5 })).find((attempt) => !isOver(attempt));
}

async function attempt(visit: Visit, seen: SeenRun, force: boolean): Promise<UndoOutcome> {
  const { cloner, backgroundRows, backgroundBytes } = visit.site;
  const { preview, options } = await reviewUndo(visit, seen);
  const queued = await undoUnderWay(visit, seen);
  if (queued) return { queued };
  const blockers = preview.blockers.filter(({ code }) => !(force && code === 'edited'));
  if (blockers.length > 0) return { blocked: preview, blockers };

  const isLarge = rowsOf(preview) > backgroundRows || bytesOf(preview) > backgroundBytes;
  // An undo that was under way may have ended since the review, and then this request is only a repeat.
  if (isLarge && !(await cloner.getRun(seen.run.id))?.undoneAt)
    return { queued: await cloner.enqueueUndo(seen.run.id, { ...options, force }) };
  try {
    return { done: await cloner.undo(seen.run.id, { ...options, force }) };
  } catch (error) {
    // Something has come in the way since the look above.
    if (!isCloneError(error) || !BLOCKERS.includes(error.code)) throw error;
    return { blocked: { ...preview, blockers: [error] }, blockers: [error] };
  }
}

/** Rows that another undo deletes during the review would pass for rows that the actor may not delete. */
async function attemptOrRepeat(visit: Visit, seen: SeenRun, force: boolean): Promise<UndoOutcome> {
  try {
    return await attempt(visit, seen, force);
  } catch (error) {
    const now = error instanceof HttpError && !seen.run.undoneAt ? await openRun(visit) : undefined;
    if (!now?.run.undoneAt) throw error;
    return attempt(visit, now, force);
  }
}

export const bytesOf = ({ files }: Pick<UndoPreview, 'files'>) => files.reduce((sum, { size }) => sum + size, 0);

/** The admin's words for the cloner's errors speak of copies. */
export function undoFailure(visit: Visit, error: unknown): never {
  if (!isCloneError(error) || error.code === 'queue_full') throw error;
  if (error.code === 'not_migrated') throw new HttpError(503, error.code, error.message.replaceAll('`', '"'));
  const { status } = refusalOf(error.code);
  if (status >= 500) visit.report(error);
  throw new HttpError(
    status,
    error.code,
    'The undo did not go through. Look at its entry in the audit log, and try again.',
  );
}

/** Requests for one run take turns, so that a double click starts one undo. */
export function performUndo(visit: Visit, seen: SeenRun, force: boolean): Promise<UndoOutcome> {
  return visit.site.recent
    .inTurn(`undo ${seen.run.id}`, () => attemptOrRepeat(visit, seen, force))
    .catch((error) => undoFailure(visit, error));
}
