import { CloneError, type Run } from '../../index';
import { isCloneError } from '../../support/errors';
import { orRunHere } from '../../support/run-here';
import { requireDuplicable } from '../access/copies';
import { isOtherTenants } from '../access/runs';
import { readChoices } from '../choices/api-body';
import { attemptKey, earlierRun, perform, requestDigest } from '../duplicate/perform';
import { type CopyRequest, copyRequest, review, reviewInTime } from '../duplicate/review';
import { readJson } from '../http/body';
import { HttpError } from '../http/errors';
import { sendJson } from '../http/render';
import type { RequestContext } from '../http/request-context';
import { randomToken } from '../http/signing';
import { runJson } from '../log/run-views';
import { cancel as cancelSeen, openRun } from '../log/runs';
import { type Note, redactNotes } from '../messages/notes';
import { refusalOf } from '../messages/refusals';
import { previewJson } from '../preview/json';

async function readRequest(ctx: RequestContext): Promise<CopyRequest> {
  const { resource, record } = await ctx.record();
  await requireDuplicable(ctx, resource, [record]);
  const choices = await readChoices(ctx, resource, record, await readJson(ctx.req, ctx.res));
  return copyRequest(ctx, resource, [record], choices);
}

/** A request without the header gets a key that no other request has. */
export function readIdempotencyKey(ctx: RequestContext): string {
  const given = ctx.req.headers['idempotency-key'];
  if (given !== undefined && (given.length === 0 || given.length > 255)) {
    throw HttpError.badRequest('An Idempotency-Key has 1 to 255 characters.');
  }
  return (given as string | undefined) ?? randomToken();
}

async function refusal(ctx: RequestContext, note: Note): Promise<HttpError> {
  const [{ message }] = await redactNotes(ctx, [note], 1);
  return new HttpError(refusalOf(note.code).status, note.code, message);
}

/** The earlier run with this idempotency key, if any. Throws if that run had different arguments. */
async function repeatedRun(ctx: RequestContext, request: CopyRequest, key: string): Promise<Run | null> {
  const { cloner, recent } = ctx.site;
  const run = await earlierRun(ctx, key);
  if (!run) return null;
  const isOthers = await isOtherTenants(ctx, run);
  if (cloner.audit && !isOthers) {
    // `enqueue` compares the arguments. If the run has just failed, `allowModels: []` blocks an unchecked new one.
    return cloner.enqueue(request.records, orRunHere({ ...request.options, idempotencyKey: key, allowModels: [] }));
  }
  if (!isOthers && recent.get(key)?.request === requestDigest(request)) return run;
  throw new CloneError('idempotency_mismatch', refusalOf('idempotency_mismatch').message);
}

async function runFor(
  ctx: RequestContext,
  request: CopyRequest,
  key: string,
): Promise<{ run: Run; accepted: boolean }> {
  const repeated = await repeatedRun(ctx, request, key);
  if (repeated) return { run: repeated, accepted: repeated.status !== 'succeeded' };
  const reviewed = await reviewInTime(ctx, request);
  const [blocker] = reviewed.blockers;
  if (!blocker) return { run: await perform(ctx, request, reviewed, { key }), accepted: reviewed.background };
  // The blocker may come from a repeated request: another process may just have made this copy and taken its values.
  if (await earlierRun(ctx, key)) return runFor(ctx, request, key);
  throw await refusal(ctx, blocker);
}

export async function preview(ctx: RequestContext): Promise<void> {
  sendJson(ctx.res, 200, await previewJson(ctx, await review(ctx, await readRequest(ctx))));
}

export async function duplicate(ctx: RequestContext): Promise<void> {
  const { site, res, urls } = ctx;
  const request = await readRequest(ctx);
  const key = attemptKey(ctx, 'api', readIdempotencyKey(ctx));
  try {
    const { run, accepted } = await site.recent.serialized(key, () => runFor(ctx, request, key));
    const id = site.cloner.audit ? run.id : null;
    if (id !== null) res.setHeader('Location', urls.path('api', 'clones', id));
    const { status, cloneKey, records, counts } = run;
    const several = request.options.times && {
      cloneKeys: cloneKey === null ? null : records.map((each) => each.cloneKey),
    };
    sendJson(res, accepted ? 202 : 201, { id, status, cloneKey, ...several, counts });
  } catch (error) {
    if (!isCloneError(error) || refusalOf(error.code).status >= 500) throw error;
    throw await refusal(ctx, error);
  }
}

export async function run(ctx: RequestContext): Promise<void> {
  sendJson(ctx.res, 200, await runJson(ctx, await openRun(ctx)));
}

export async function cancel(ctx: RequestContext): Promise<void> {
  const seen = await openRun(ctx);
  await readJson(ctx.req, ctx.res);
  await cancelSeen(ctx, seen);
  sendJson(ctx.res, 202, await runJson(ctx, await openRun(ctx)));
}
