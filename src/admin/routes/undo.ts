import { z } from 'zod';
import { nounOfRun, type SeenRun } from '../access/runs';
import type { Note } from '../messages/notes';
import { refusalOf } from '../messages/refusals';
import { openRun } from '../log/runs';
import { readJson } from '../http/body';
import { HttpError } from '../http/errors';
import { sendJson } from '../http/render';
import { returnToOf, withQuery } from '../http/urls';
import type { Visit } from '../http/request-context';
import { lateLeftovers, undoNotes } from '../undo/notes';
import { renderUndo } from '../undo/pages';
import { bytesOf, performUndo, reviewCurrent, undoFailure, undoUnderWay } from '../undo/perform';

const bodySchema = z.strictObject({ force: z.boolean().nullish(), fingerprint: z.string().min(1).nullish() });

function showRunPage(visit: Visit, runId: string, left: string[] = []): void {
  visit.redirect(withQuery(visit.urls.path('clones', runId), { returnTo: returnToOf(visit.req), left }));
}

export async function showUndo(visit: Visit): Promise<void> {
  const seen = await openRun(visit);
  const shown = seen.run.undoneAt || seen.run.undoes ? seen.run : await undoUnderWay(visit, seen);
  if (shown) return showRunPage(visit, shown.id);
  const { preview } = await reviewCurrent(visit, seen).catch((error) => undoFailure(visit, error));
  await renderUndo(visit, seen, preview);
}

export async function confirmUndo(visit: Visit): Promise<void> {
  await openRun(visit);
  await visit.withForm(async (form) => {
    // Only now, since a form can be slow to arrive.
    const seen = await openRun(visit);
    const outcome = await performUndo(visit, seen, {
      force: form.get('force') === 'true',
      fingerprint: form.get('fingerprint') || undefined,
    });
    if ('blocked' in outcome) return renderUndo(visit, seen, outcome.blocked, 409);
    if ('queued' in outcome) return showRunPage(visit, outcome.queued.id);
    showRunPage(visit, seen.run.id, lateLeftovers(outcome.done.warnings));
  });
}

async function notesJson(visit: Visit, seen: SeenRun, notes: Note[]) {
  return (await undoNotes(visit, seen, notes)).map(({ code, text, model, key }) => ({
    code,
    message: text,
    model,
    key,
  }));
}

export async function previewUndoByApi(visit: Visit): Promise<void> {
  await openRun(visit);
  await readJson(visit.req, visit.res);
  const seen = await openRun(visit);
  const { preview } = await reviewCurrent(visit, seen).catch((error) => undoFailure(visit, error));
  const { counts, adjusts, files, fingerprint } = preview;
  sendJson(visit.res, 200, {
    counts,
    adjusts,
    fileCount: files.length,
    bytes: bytesOf(preview),
    blockers: await notesJson(visit, seen, preview.blockers),
    warnings: await notesJson(visit, seen, preview.warnings),
    fingerprint,
  });
}

export async function undoByApi(visit: Visit): Promise<void> {
  const { res, urls, site } = visit;
  await openRun(visit);
  const { data } = bodySchema.safeParse(await readJson(visit.req, res));
  if (!data)
    throw HttpError.badRequest(
      'The body must be an object, with at most "force": true or false, and the "fingerprint" of a preview.',
    );
  const seen = await openRun(visit);
  const outcome = await performUndo(visit, seen, {
    force: data.force === true,
    fingerprint: data.fingerprint ?? undefined,
  });

  if ('blocked' in outcome) {
    const blockers = await notesJson(visit, seen, outcome.blockers);
    // Edits are no obstacle of their own for a caller who has sent `force`.
    const stale = blockers.find(({ code }) => code === 'stale_preview');
    const { code } = stale ?? outcome.blockers[0];
    const { message } = stale ?? refusalOf(code, nounOfRun(seen.run));
    return sendJson(res, 409, { error: { code, message }, blockers });
  }
  if ('queued' in outcome) {
    const { id, status, undoes } = outcome.queued;
    res.setHeader('Location', urls.path('api', 'clones', id));
    return sendJson(res, 202, { id, status, undoes });
  }
  const { counts, adjusts, files, replayed } = outcome.done;
  const { id, undoneAt, undoneBy } = (await site.cloner.getRun(seen.run.id)) ?? {};
  sendJson(res, 200, { id, undoneAt, undoneBy, counts, adjusts, fileCount: files.length, replayed });
}
