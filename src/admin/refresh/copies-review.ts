import type { Model } from 'sequelize';
import type { Counts } from '../../index';
import { isCloneError } from '../../support/errors';
import { countOf } from '../../support/text';
import { MAX_AT_ONCE } from '../choices/sources';
import { HttpError } from '../http/errors';
import type { RequestContext } from '../http/request-context';
import { adjustsNote } from '../messages/adjusts';
import { refusalOf } from '../messages/refusals';
import type { Shown } from '../models/display';
import type { Resource } from '../models/resource';
import { listOf } from '../words';
import { visibleConflicts } from './conflicts';
import { linksToCopies } from './copies-list';
import { type RefreshReview, reviewRefresh } from './review';
import { refreshHref, type RefreshTarget, type RefreshUpload } from './target';

/** Copies of one model that are updated together, each in its own run. */
export interface Ticked {
  resource: Resource;
  /** A copy that has been deleted, or that the actor may not read, has no target. */
  copies: { id: string; value: Shown; target?: RefreshTarget }[];
  upload?: RefreshUpload;
}

/** How one copy stands now. It has either a review, or the reason why there is none. */
export interface Standing {
  id: string;
  value: Shown;
  /** The copy's own page "Update from its source". */
  href?: string;
  review?: RefreshReview;
  /** Its page has a choice for some conflict. One in a hidden attribute or an unreadable row has none. */
  canResolve?: boolean;
  refusal?: string;
}

export async function openCopies(ctx: RequestContext, given: string[], waiting?: RefreshUpload): Promise<Ticked> {
  const upload = waiting && { ...waiting, isShared: true };
  const resource = await ctx.resource();
  const ids = [...new Set(given)];
  if (ids.length === 0) throw HttpError.badRequest('Go back and tick the copies that you want to update.');
  if (ids.length > MAX_AT_ONCE) throw HttpError.badRequest(`At most ${MAX_AT_ONCE} copies can be updated together.`);
  const rows = await ctx.access.byIds(resource, ids);
  const link = await linksToCopies(ctx, resource, [...rows.values()]);
  const found = (copy: Model) => ({ value: link(copy), target: { resource, copy, upload } });
  const gone = { value: { text: 'A record that is deleted, or not shown to you', style: 'empty' } as const };
  return { resource, upload, copies: ids.map((id) => ({ id, ...(rows.has(id) ? found(rows.get(id)!) : gone) })) };
}

/** Reports what a developer has to know of. One copy's failure must not stop the others. */
export function refusalOfCopy(ctx: RequestContext, error: unknown): string {
  if (error instanceof HttpError && error.status < 500) return error.message;
  const refusal = isCloneError(error) ? refusalOf(error.code, 'update') : undefined;
  if (refusal && refusal.status < 500) return refusal.message;
  ctx.report(error);
  return 'Something went wrong. Try again, and if it happens again, tell a developer.';
}

export async function reviewEach(ctx: RequestContext, { copies }: Ticked): Promise<Standing[]> {
  const standings: Standing[] = [];
  for (const { id, value, target } of copies) {
    if (ctx.left.aborted) break;
    try {
      const review = target && (await reviewRefresh(ctx, target));
      const conflicts = review && !review.isForbidden ? await visibleConflicts(ctx, review.preview.conflicts) : [];
      standings.push({ id, value, review, canResolve: conflicts.length > 0, href: target && refreshHref(ctx, target) });
    } catch (error) {
      standings.push({ id, value, refusal: refusalOfCopy(ctx, error) });
    }
  }
  return standings;
}

/** What the update would write, as in "Adds 1 lesson. Changes 2 sections." It is empty if there is nothing. */
export function countsInWords(ctx: RequestContext, { preview }: RefreshReview): string {
  const sentence = (verb: string, counts: Counts) => {
    const parts = Object.entries(counts).flatMap(([model, count]) =>
      count > 0 ? ctx.site.resource(model).count(count) : [],
    );
    return parts.length > 0 ? `${verb} ${listOf(parts)}.` : [];
  };
  return [
    sentence('Adds', preview.added),
    sentence('Changes', preview.updated),
    sentence('Deletes', preview.deleted),
    adjustsNote(ctx, preview.adjusts, 'will be') ?? [],
  ]
    .flat()
    .join(' ');
}

export function conflictsInWords({ review, canResolve }: Standing): string {
  const count = review?.preview.conflicts.length ?? 0;
  if (count === 0) return '';
  return canResolve
    ? `Keeps what it has in ${countOf(count, 'conflict')}.`
    : 'Keeps its own version of something that isn’t shown here.';
}
