import type { Run } from '../../index';
import { isCloneError } from '../../support/errors';
import { orRunHere } from '../../support/run-here';
import { uploadIdOf } from '../access/archives';
import type { RequestContext } from '../http/request-context';
import { refusalOf } from '../messages/refusals';
import type { RefreshChoices } from './choices';
import { openTrack, type RefreshReview, refreshOptions, reviewRefresh } from './review';
import type { RefreshTarget } from './target';

export { type RefreshChoices, type RefreshReview, reviewRefresh };

/** `run` has succeeded, or is in the background. `review` is absent if an earlier request with this key started it. */
export type RefreshOutcome = { run: Run; review?: RefreshReview } | { blocked: RefreshReview };

type Attempt = RefreshChoices & { key: string };

async function start(ctx: RequestContext, target: RefreshTarget, key: string, review: RefreshReview): Promise<Run> {
  const { cloner } = ctx.site;
  const options = { ...(await refreshOptions(ctx, target, review.choices)), idempotencyKey: key };
  if (review.background) return cloner.enqueueRefresh(target.copy, orRunHere(options));
  const { runId } = await cloner.refresh(target.copy, options);
  return (await cloner.getRun(runId))!;
}

async function attemptOnce(ctx: RequestContext, target: RefreshTarget, attempt: Attempt): Promise<RefreshOutcome> {
  const { cloner } = ctx.site;
  await openTrack(ctx, target);
  const earlier = await cloner.findRun(attempt.key);
  if (earlier) return { run: earlier };
  const review = await reviewRefresh(ctx, target, attempt);
  let blocked = review;
  try {
    if (review.blockers.length === 0) {
      const run = await start(ctx, target, attempt.key, review);
      if (target.upload && !target.upload.isShared)
        await ctx.orElse(undefined, () => cloner.uploads.drop(uploadIdOf(ctx, target.upload!.ticket)));
      return { run, review };
    }
  } catch (error) {
    if (!isCloneError(error) || error.code === 'queue_full' || refusalOf(error.code).status >= 500) throw error;
    blocked = { ...review, blockers: [error] };
  }
  // The blocker may come from a double submit: another process may just have made this update.
  const run = await cloner.findRun(attempt.key);
  return run ? { run } : { blocked };
}

/** Reviews and then updates the copy, at most once for each `key` (see `attemptKey`). It throws as the review does. */
export function performRefresh(ctx: RequestContext, target: RefreshTarget, attempt: Attempt): Promise<RefreshOutcome> {
  return ctx.site.recent.serialized(attempt.key, () => attemptOnce(ctx, target, attempt));
}
