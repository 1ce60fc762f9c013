import type { Blocker, Run } from '../../index';
import type { RefreshOptions, RefreshPreview } from '../../runs/refresh/types';
import { HttpError } from '../http/errors';
import type { RequestContext } from '../http/request-context';
import type { RefreshTarget } from './target';

/** What the actor confirmed. Without `conflicts`, the copy keeps its values and the conflicts stay open. */
export interface RefreshChoices {
  conflicts?: RefreshOptions['conflicts'];
  fingerprint?: string;
}

/** A preview, with the blockers that the actor's permissions add. */
export interface RefreshReview {
  preview: RefreshPreview;
  blockers: Blocker[];
  /** Too large to carry out within a request. */
  background: boolean;
  /** There is nothing to write and no conflict. */
  isUpToDate: boolean;
}

/** `run` has succeeded, or is in the background. `review` is absent if an earlier request with this key started it. */
export type RefreshOutcome = { run: Run; review?: RefreshReview } | { blocked: RefreshReview };

/** Throws an HttpError if the actor may not ask, if the copy isn't tracked, or if its source is gone or unreadable. */
export function reviewRefresh(
  _ctx: RequestContext,
  _target: RefreshTarget,
  _choices: RefreshChoices = {},
): Promise<RefreshReview> {
  return Promise.reject(HttpError.noPage());
}

/** Reviews and then updates the copy, at most once for each `key` (see `attemptKey`). It throws as the review does. */
export function performRefresh(
  _ctx: RequestContext,
  _target: RefreshTarget,
  _attempt: RefreshChoices & { key: string },
): Promise<RefreshOutcome> {
  return Promise.reject(HttpError.noPage());
}
