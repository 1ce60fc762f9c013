import { z } from 'zod';
import { nounOfRun, type SeenRun } from '../access/runs';
import { readJson } from '../http/body';
import { HttpError } from '../http/errors';
import { sendJson } from '../http/render';
import type { RequestContext } from '../http/request-context';
import { returnToOf, withQuery } from '../http/urls';
import { openRun } from '../log/runs';
import type { Note } from '../messages/notes';
import { refusalOf } from '../messages/refusals';
import { lateLeftovers, undoNotes } from '../undo/notes';
import { renderUndo } from '../undo/pages';
import { bytesOf, performUndo, reviewCurrent, undoFailure, undoUnderWay } from '../undo/perform';

const bodySchema = z.strictObject({ force: z.boolean().nullish(), fingerprint: z.string().min(1).nullish() });

function showRunPage(ctx: RequestContext, runId: string, left: string[] = []): void {
  ctx.redirect(withQuery(ctx.urls.path('clones', runId), { returnTo: returnToOf(ctx.req), left }));
}

export async function showUndo(ctx: RequestContext): Promise<void> {
  const seen = await openRun(ctx);
  const shown = seen.run.undoneAt || seen.run.undoes || seen.run.refreshes ? seen.run : await undoUnderWay(ctx, seen);
  if (shown) return showRunPage(ctx, shown.id);
  const { preview } = await reviewCurrent(ctx, seen).catch((error) => undoFailure(ctx, error));
  await renderUndo(ctx, seen, preview);
}

export async function confirmUndo(ctx: RequestContext): Promise<void> {
  await openRun(ctx);
  await ctx.withForm(async (form) => {
    // Load the run again, because it may have changed while a slow request arrived.
    const seen = await openRun(ctx);
    const outcome = await performUndo(ctx, seen, {
      force: form.get('force') === 'true',
      fingerprint: form.get('fingerprint') || undefined,
    });
    if ('blocked' in outcome) return renderUndo(ctx, seen, outcome.blocked, 409);
    if ('queued' in outcome) return showRunPage(ctx, outcome.queued.id);
    showRunPage(ctx, seen.run.id, lateLeftovers(outcome.done.warnings));
  });
}

async function notesJson(ctx: RequestContext, seen: SeenRun, notes: Note[]) {
  return (await undoNotes(ctx, seen, notes)).map(({ code, text, model, key }) => ({
    code,
    message: text,
    model,
    key,
  }));
}

export async function previewUndoByApi(ctx: RequestContext): Promise<void> {
  await openRun(ctx);
  await readJson(ctx.req, ctx.res);
  const seen = await openRun(ctx);
  const { preview } = await reviewCurrent(ctx, seen).catch((error) => undoFailure(ctx, error));
  const { counts, adjusts, files, fingerprint } = preview;
  sendJson(ctx.res, 200, {
    counts,
    adjusts,
    fileCount: files.length,
    bytes: bytesOf(preview),
    blockers: await notesJson(ctx, seen, preview.blockers),
    warnings: await notesJson(ctx, seen, preview.warnings),
    fingerprint,
  });
}

export async function undoByApi(ctx: RequestContext): Promise<void> {
  const { res, urls, site } = ctx;
  await openRun(ctx);
  const { data } = bodySchema.safeParse(await readJson(ctx.req, res));
  if (!data)
    throw HttpError.badRequest(
      'The body must be an object, with at most "force": true or false, and the "fingerprint" of a preview.',
    );
  const seen = await openRun(ctx);
  const outcome = await performUndo(ctx, seen, {
    force: data.force === true,
    fingerprint: data.fingerprint ?? undefined,
  });

  if ('blocked' in outcome) {
    const blockers = await notesJson(ctx, seen, outcome.blockers);
    // Report a stale preview first: a caller who sent `force` was blocked by that, and not by the edits.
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
