import { keyOf } from '../../db/sequelize/keys';
import { uploadIdOf } from '../access/archives';
import { uploadRefusal } from '../archives/refusals';
import { attemptKey } from '../duplicate/perform';
import { FormBody, readJson } from '../http/body';
import { HttpError } from '../http/errors';
import { sendJson } from '../http/render';
import type { RequestContext } from '../http/request-context';
import { withQuery } from '../http/urls';
import { runJson } from '../log/run-views';
import { openRun } from '../log/runs';
import type { Note } from '../messages/notes';
import { refusalOf } from '../messages/refusals';
import { choicesInBody, choicesInForm } from '../refresh/choices';
import { refreshPreviewJson } from '../refresh/json';
import { notesJson, refreshFailure } from '../refresh/notes';
import { renderRefresh, type SentBack } from '../refresh/page';
import { performRefresh } from '../refresh/perform';
import { reviewRefresh } from '../refresh/review';
import { type RefreshTarget, uploadInAddress } from '../refresh/target';
import { readIdempotencyKey } from './api';

const STALE = {
  title: 'The source or the copy has changed',
  text: 'Nothing was updated. This is what would happen now: look it over and confirm again.',
};
const BLOCKED = { title: 'Nothing was updated', text: 'See below what stands in the way.' };

async function targetOf(ctx: RequestContext, takesUpload: boolean): Promise<RefreshTarget> {
  const { resource, record: copy } = await ctx.record();
  return { resource, copy, upload: takesUpload ? uploadInAddress(ctx) : undefined };
}

function failing(ctx: RequestContext, { resource }: RefreshTarget) {
  return (error: unknown): never => {
    const refusal = error instanceof HttpError ? undefined : uploadRefusal(ctx, resource, error);
    if (refusal) throw new HttpError(refusal.status, 'invalid_archive', refusal.message);
    return refreshFailure(ctx, error);
  };
}

/** A form's token, or an Idempotency-Key, counts for one copy and one set of choices. */
function keyOfAttempt(ctx: RequestContext, { resource, copy }: RefreshTarget, ...parts: unknown[]): string {
  return attemptKey(ctx, 'refresh', resource.name, keyOf(copy), ...parts);
}

/** An upload that isn't shared is used up by its first update, so its page and its forms then lead to that run. */
function keyOfUpload(ctx: RequestContext, target: RefreshTarget): string | undefined {
  const { upload } = target;
  return upload && !upload.isShared ? keyOfAttempt(ctx, target, uploadIdOf(ctx, upload.ticket)) : undefined;
}

function sentBack(blockers: Note[]): SentBack {
  if (blockers.some(({ code }) => code === 'stale_preview')) return { status: 409, notice: STALE };
  return { status: blockers[0].code === 'forbidden' ? 403 : 422, notice: BLOCKED, blockers };
}

export async function showRefresh(ctx: RequestContext): Promise<void> {
  const target = await targetOf(ctx, true);
  const key = keyOfUpload(ctx, target);
  const earlier = key && (await ctx.site.cloner.findRun(key));
  if (earlier) return ctx.redirect(ctx.urls.path('clones', earlier.id));
  await renderRefresh(ctx, target, new FormBody()).catch(failing(ctx, target));
}

export async function confirmRefresh(ctx: RequestContext): Promise<void> {
  const target = await targetOf(ctx, true);
  const confirm = async (form: FormBody) => {
    const choices = choicesInForm(form);
    const key = keyOfUpload(ctx, target) ?? keyOfAttempt(ctx, target, form.get('token'));
    const outcome = await performRefresh(ctx, target, { ...choices, key });
    if ('blocked' in outcome) return renderRefresh(ctx, target, form, sentBack(outcome.blocked.blockers));
    const notice = outcome.review ? undefined : 'repeated';
    ctx.redirect(withQuery(ctx.urls.path('clones', outcome.run.id), { notice }));
  };
  await ctx.withForm(confirm).catch(failing(ctx, target));
}

async function refusal(ctx: RequestContext, blockers: Note[]): Promise<HttpError> {
  const [{ code, message }] = await notesJson(ctx, blockers.slice(0, 1));
  return new HttpError(refusalOf(code).status, code, message);
}

export async function previewRefreshByApi(ctx: RequestContext): Promise<void> {
  const target = await targetOf(ctx, false);
  const choices = choicesInBody(await readJson(ctx.req, ctx.res));
  const review = await reviewRefresh(ctx, target, choices).catch(failing(ctx, target));
  if (review.isForbidden) throw await refusal(ctx, review.blockers);
  sendJson(ctx.res, 200, await refreshPreviewJson(ctx, review));
}

export async function refreshByApi(ctx: RequestContext): Promise<void> {
  const target = await targetOf(ctx, false);
  const choices = choicesInBody(await readJson(ctx.req, ctx.res));
  const key = keyOfAttempt(ctx, target, readIdempotencyKey(ctx), choices.conflicts);
  const outcome = await performRefresh(ctx, target, { ...choices, key }).catch(failing(ctx, target));
  if ('blocked' in outcome) throw await refusal(ctx, outcome.blocked.blockers);
  const { run } = outcome;
  ctx.res.setHeader('Location', ctx.urls.path('api', 'clones', run.id));
  sendJson(ctx.res, run.status === 'succeeded' ? 200 : 202, await runJson(ctx, await openRun(ctx, run)));
}
