import { z } from 'zod';
import { nounOfRun } from '../access/runs';
import { reviewUndo } from '../access/undo';
import { refusalOf } from '../copies/refusals';
import { openRun } from '../copies/runs';
import { readJson } from '../http/body';
import { HttpError } from '../http/errors';
import { sendJson } from '../http/render';
import { returnToOf, withQuery } from '../http/urls';
import type { Visit } from '../http/visit';
import { undoNotes } from '../undo/notes';
import { renderUndo } from '../undo/pages';
import { performUndo, undoFailure, undoUnderWay } from '../undo/perform';

const bodySchema = z.strictObject({ force: z.boolean().nullish() });

function showRunPage(visit: Visit, runId: string): void {
  visit.redirect(withQuery(visit.urls.path('clones', runId), { returnTo: returnToOf(visit.req) }));
}

export async function showUndo(visit: Visit): Promise<void> {
  const seen = await openRun(visit);
  const shown = seen.run.undoneAt || seen.run.undoes ? seen.run : await undoUnderWay(visit, seen);
  if (shown) return showRunPage(visit, shown.id);
  const { preview } = await reviewUndo(visit, seen).catch((error) => undoFailure(visit, error));
  await renderUndo(visit, seen, preview);
}

export async function confirmUndo(visit: Visit): Promise<void> {
  await openRun(visit);
  await visit.withForm(async (form) => {
    // Only now, since a form can be slow to arrive.
    const seen = await openRun(visit);
    const outcome = await performUndo(visit, seen, form.get('force') === 'true');
    if ('blocked' in outcome) return renderUndo(visit, seen, outcome.blocked, 409);
    showRunPage(visit, 'queued' in outcome ? outcome.queued.id : seen.run.id);
  });
}

export async function undoByApi(visit: Visit): Promise<void> {
  const { res, urls, site } = visit;
  await openRun(visit);
  const { data } = bodySchema.safeParse(await readJson(visit.req, res));
  if (!data) throw HttpError.badRequest('The body must be an object, with at most "force": true or false.');
  const seen = await openRun(visit);
  const outcome = await performUndo(visit, seen, data.force === true);

  if ('blocked' in outcome) {
    const notes = await undoNotes(visit, seen, outcome.blockers);
    const blockers = notes.map(({ code, text, model, key }) => ({ code, message: text, model, key }));
    const [{ code }] = outcome.blockers;
    return sendJson(res, 409, { error: { code, message: refusalOf(code, nounOfRun(seen.run)).message }, blockers });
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
