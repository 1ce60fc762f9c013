import type { Run } from '../../index';
import { isCloneError } from '../../support/errors';
import { dropKept } from '../attachments/kept';
import { type PreviewForm, readPreviewForm } from '../choices/preview-form';
import type { Sources } from '../choices/sources';
import type { FormBody } from '../http/body';
import { HttpError } from '../http/errors';
import type { RequestContext } from '../http/request-context';
import { withQuery } from '../http/urls';
import { explainNotes } from '../messages/explain';
import { refusalOf } from '../messages/refusals';
import { idOfKey } from '../models/keys';
import type { Resource } from '../models/resource';
import { renderPreview, returnAddress } from '../preview/page';
import { occasionOf, wordsOf } from '../preview/words';
import { earlierRun, perform } from './perform';

/** The notices that explain why the preview is shown again in place of the result. */
function noticesFor(sources: Sources) {
  const { stale, verb, done } = wordsOf(sources);
  const text = `Nothing was ${done} yet. Look this preview over and confirm again.`;
  return {
    stale: { title: stale, text: `Nothing was ${done}. This is the new preview: look it over and confirm again.` },
    contents: { title: `Your choices add to the ${verb}`, text },
    placement: { title: 'The place or the number of copies has changed', text },
    series: { title: 'The names or dates of the copies have changed', text },
    dates: {
      title: 'The other dates can move with it',
      text: `Nothing was ${done} yet. See below where they would go, and confirm again.`,
    },
    zone: { title: 'Your time zone has changed, and moved times depend on it', text },
    unplaced: {
      title: `An uploaded file has no place in this ${verb}`,
      text: `Nothing was ${done} yet. See “Files” below.`,
    },
  };
}

function showResult(ctx: RequestContext, form: FormBody, resource: Resource, run: Run, notice?: string): void {
  const { site, urls } = ctx;
  const page = site.cloner.audit
    ? urls.path('clones', run.id)
    : urls.model(resource, idOfKey(resource, run.cloneKey!), 'copied', run.id);
  ctx.redirect(withQuery(page, { returnTo: returnAddress(ctx, form), notice }));
}

/** Renders the preview again if the form can't be confirmed as it is. Returns whether it did. */
async function sentBack(ctx: RequestContext, draft: PreviewForm): Promise<boolean> {
  const { form, reviewed, typos, uploads, unseen } = draft;
  const notices = noticesFor(draft.request);
  const [blocker] = reviewed.blockers;
  if (form.hasTooLargeFile) await renderPreview(ctx, draft, 413);
  else if (draft.rows.searched) await renderPreview(ctx, draft);
  // A place that is gone has its own message, and the editor didn't change it.
  else if (unseen && !draft.placement.gone) await renderPreview(ctx, draft, 409, notices[unseen]);
  else if (reviewed.blockers.some(({ code }) => code === 'stale_preview'))
    await renderPreview(ctx, draft, 409, notices.stale);
  else if (blocker || typos.length > 0) await renderPreview(ctx, draft, blocker?.code === 'forbidden' ? 403 : 422);
  else if (uploads.count < form.fileFields.length) await renderPreview(ctx, draft, 409, notices.unplaced);
  else return false;
  return true;
}

async function explainFailure(ctx: RequestContext, draft: PreviewForm, error: unknown): Promise<void> {
  const { request, form } = draft;
  const note = isCloneError(error) ? error : { code: 'hook_failed', message: '' };
  const { status } = refusalOf(note.code);
  if (status >= 500) ctx.report(error);
  if (status === 429) ctx.res.setHeader('Retry-After', '30');
  const [{ text, wayOut = '' }] = (await explainNotes(ctx, [note], 'blockers', occasionOf(request))).items;
  const notice =
    note.code === 'stale_preview'
      ? noticesFor(request).stale
      : { title: `Nothing was ${wordsOf(request).done}`, text: `${text} ${wayOut}` };
  await renderPreview(ctx, await readPreviewForm(ctx, request, form), status, notice);
}

/** Redirects to the run that this idempotency key already started, if any. Returns whether it did. */
export async function showEarlier(
  ctx: RequestContext,
  form: FormBody,
  resource: Resource,
  key: string,
): Promise<boolean> {
  const run = await earlierRun(ctx, key);
  if (run) showResult(ctx, form, resource, run, 'repeated');
  return run !== null;
}

/** Makes the copy at most once per idempotency key, or renders the preview again. */
export async function confirm(ctx: RequestContext, form: FormBody, sources: Sources, key: string): Promise<void> {
  if (!form.get('token') || !form.get('fingerprint'))
    throw HttpError.badRequest('The form is incomplete. Open the preview again.');
  await ctx.site.recent.serialized(key, () => confirmSerialized(ctx, form, sources, key));
}

async function confirmSerialized(ctx: RequestContext, form: FormBody, sources: Sources, key: string): Promise<void> {
  const { resource } = sources;
  const repeated = () => showEarlier(ctx, form, resource, key);
  if (await repeated()) return;
  const draft = await readPreviewForm(ctx, sources, form, true);
  // The blockers may come from a double submit: another process may just have made this copy and taken its values.
  if ((draft.reviewed.blockers.length > 0 && (await repeated())) || (await sentBack(ctx, draft))) return;
  try {
    const { request, reviewed, uploads, swaps } = draft;
    const run = await perform(ctx, request, reviewed, { key, uploads, swaps });
    await dropKept(ctx, form.uploads);
    showResult(ctx, form, resource, run);
  } catch (error) {
    if (!(await repeated())) await explainFailure(ctx, draft, error);
  }
}
