import { countOf } from '../../support/text';
import { withUploadedRows } from '../archives/uploaded';
import type { ArchiveRows } from '../choices/sources';
import type { FormBody } from '../http/body';
import type { Notice } from '../http/render';
import type { RequestContext } from '../http/request-context';
import { randomToken } from '../http/signing';
import { rowsWritten } from '../log/run-views';
import { adjustsNote } from '../messages/adjusts';
import type { Note } from '../messages/notes';
import { describeRecord } from '../models/describe';
import { crumbsOf, linkTo, type Shown } from '../models/display';
import { listsOf } from './lists';
import { refreshNotes } from './notes';
import { type RefreshReview, reviewRefresh } from './review';
import { refreshHref, type RefreshTarget } from './target';

/** Why the page is shown again in place of the result. */
export interface SentBack {
  status: number;
  notice: Notice;
  /** What stood in the way of the choices. The page's own preview has none, so it may not show these. */
  blockers?: Note[];
}

async function sourceOf(
  ctx: RequestContext,
  { resource, upload }: RefreshTarget,
  { source }: RefreshReview,
): Promise<Shown> {
  if (source) return { ...linkTo(ctx, resource, source), text: (await describeRecord(ctx, resource, source)).text };
  const name = upload?.fileName;
  return { text: name ? `the archive “${name}”` : 'the archive that you uploaded' };
}

function buttonOf({ preview: { added, updated, deleted, conflicts } }: RefreshReview): string {
  const count = rowsWritten({ counts: added, updated, deleted });
  return count > 0 && conflicts.length === 0 ? `Update ${countOf(count, 'record')}` : 'Update';
}

/** The page "Update from its source": what would be added, changed and deleted, and a choice for each conflict. */
export async function renderRefresh(
  ctx: RequestContext,
  target: RefreshTarget,
  form: FormBody,
  back?: SentBack,
): Promise<void> {
  const { resource, copy, upload } = target;
  const review = await reviewRefresh(ctx, target);
  const { preview, blockers, isForbidden, isUpToDate, track } = review;
  const lists = (archive?: ArchiveRows) => listsOf(ctx, review, form, archive);
  const listsToShow = () => (upload ? withUploadedRows(ctx, { resource, ticket: upload.ticket }, lists) : lists());
  const isFromArchive = upload !== undefined;
  const page = {
    ...crumbsOf(ctx, resource, copy),
    title: `Update “${resource.nameOf(copy)}” from its source`,
    detail: (await describeRecord(ctx, resource, copy)).detail,
    source: await sourceOf(ctx, target, review),
    noun: resource.noun,
    action: refreshHref(ctx, target),
    cancelHref: ctx.urls.record(resource, copy),
    hidden: [
      ['_csrf', ctx.csrf.token()],
      ['token', randomToken()],
      ['fingerprint', isForbidden ? '' : preview.fingerprint],
    ],
    notice: back?.notice,
    isUpToDate,
    blockers: await refreshNotes(
      ctx,
      blockers.length > 0 ? blockers : (back?.blockers ?? []),
      'blockers',
      isFromArchive,
    ),
    warnings: await refreshNotes(ctx, isForbidden ? [] : preview.warnings, 'warnings', isFromArchive),
    lists: !isForbidden && !isUpToDate && (await listsToShow()),
    adjusted: adjustsNote(ctx, preview.adjusts, 'will be'),
    confirm: blockers.length === 0 && !isUpToDate && buttonOf(review),
    endsUndo: ctx.site.options.undo && !track.changedAt && (isFromArchive ? 'import' : 'copy'),
    background: review.background,
  };
  await ctx.render('refresh', page, back?.status ?? (isForbidden ? 403 : 200));
}
