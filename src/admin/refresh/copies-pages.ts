import type { Run } from '../../index';
import { attemptKey, earlierRun, isOver } from '../duplicate/perform';
import { fieldName } from '../http/body';
import { HttpError } from '../http/errors';
import type { RequestContext } from '../http/request-context';
import { randomToken } from '../http/signing';
import { returnToOf, withQuery } from '../http/urls';
import { crumbsOf } from '../models/display';
import { conflictsInWords, countsInWords, openCopies, refusalOfCopy, reviewEach } from './copies-review';
import type { Standing, Ticked } from './copies-review';
import { performRefresh } from './perform';
import { queryOfUpload, uploadInAddress } from './target';

/** A line of `views/partials/copy-lines.ejs`. */
interface Line {
  value: Standing['value'];
  text: string;
  link?: { href?: string; text: string };
}

const keyOfCopy = (ctx: RequestContext, { resource }: Ticked, token: string, id: string) =>
  attemptKey(ctx, 'refresh several', resource.name, id, token);

function addressOf(ctx: RequestContext, { resource, upload, copies }: Ticked, page: string): string {
  const query = { id: copies.map(({ id }) => id), ...queryOfUpload(upload), returnTo: returnToOf(ctx.req) };
  return withQuery(ctx.urls.model(resource, 'refresh', page), query);
}

function frameOf(ctx: RequestContext, { resource }: Ticked) {
  return { ...crumbsOf(ctx, resource), backHref: returnToOf(ctx.req) ?? ctx.urls.model(resource) };
}

const sentences = (...parts: string[]) => parts.filter(Boolean).join(' ');

function hasWork({ review }: Standing): boolean {
  return review !== undefined && review.blockers.length === 0 && review.hasWrites;
}

/** The line of a copy to which the update writes nothing. */
function idleLine(standing: Standing): Line {
  const { value, href, review, canResolve, refusal = '' } = standing;
  if (!review) return { value, text: refusal };
  if (review.blockers.length > 0)
    return { value, text: 'Something stands in the way.', link: { href, text: 'See why' } };
  if (review.isUpToDate) return { value, text: 'It is up to date.' };
  return { value, text: conflictsInWords(standing), link: canResolve ? { href, text: 'Resolve' } : undefined };
}

/** Shows what the update would do to each ticked copy. The form has a fingerprint only for those that it changes. */
export async function showSeveral(ctx: RequestContext): Promise<void> {
  const ticked = await openCopies(ctx, ctx.query.getAll('id'), uploadInAddress(ctx));
  const standings = await reviewEach(ctx, ticked);
  const due = standings.filter((standing) => hasWork(standing));
  const dueLine = (standing: Standing): Line => {
    const { value, href, review } = standing;
    // The page itself says that an update can't be undone.
    const warnings = review!.preview.warnings.filter(({ code }) => code !== 'irreversible');
    const text = sentences(countsInWords(ctx, review!), conflictsInWords(standing));
    return {
      value,
      text,
      link: { href, text: warnings.length > 0 ? 'See the changes and warnings' : 'See the changes' },
    };
  };
  const { resource, upload } = ticked;
  // The Back button must restore this same form, whose token makes a resubmission harmless.
  ctx.res.setHeader('Cache-Control', 'private, no-cache');
  await ctx.render('refresh-several', {
    ...frameOf(ctx, ticked),
    title: `Update ${resource.count(standings.length)} from ${upload ? 'the archive' : standings.length > 1 ? 'their source' : 'its source'}`,
    // Post to a different URL, because a browser evicts a page from its cache when it posts to that page's URL.
    action: withQuery(addressOf(ctx, ticked, 'several'), { form: 'update' }),
    hidden: [
      ['_csrf', ctx.csrf.token()],
      ['token', randomToken()],
      ...due.map(({ id, review }) => [fieldName('fingerprint', id), review!.preview.fingerprint]),
    ],
    due: due.map(dueLine),
    idle: standings.filter((standing) => !due.includes(standing)).map(idleLine),
    confirm: due.length > 0 && `Update ${resource.count(due.length)}`,
  });
}

/** Updates each copy that the page showed as due, in its own run, and no further than its fingerprint allows. */
export async function confirmSeveral(ctx: RequestContext): Promise<void> {
  await ctx.resource();
  await ctx.withForm(async (form) => {
    const token = form.get('token');
    if (!token) throw HttpError.badRequest('The form is incomplete. Open the page again.');
    const ticked = await openCopies(ctx, ctx.query.getAll('id'), uploadInAddress(ctx));
    const failed: string[] = [];
    for (const { id, target } of ticked.copies) {
      const fingerprint = form.get(fieldName('fingerprint', id));
      if (!target || !fingerprint) continue;
      try {
        await performRefresh(ctx, target, { fingerprint, key: keyOfCopy(ctx, ticked, token, id) });
      } catch (error) {
        refusalOfCopy(ctx, error);
        failed.push(id);
      }
    }
    ctx.redirect(withQuery(addressOf(ctx, ticked, 'results'), { token, failed }));
  });
}

type Outcome = 'conflicts' | 'left' | 'running' | 'done';

function outcomeOf(ctx: RequestContext, standing: Standing, run: Run | null): [Outcome, Line] {
  const { id, value, href, review, canResolve } = standing;
  const toRun = run ? { href: ctx.urls.path('clones', run.id), text: 'See the update' } : undefined;
  if (run && !isOver(run))
    return ['running', { value, text: 'It is large, so it is updated in the background.', link: toRun }];
  if (run?.status === 'succeeded') {
    if (!canResolve) return ['done', { value, text: 'It was updated.', link: toRun }];
    const text = sentences('It was updated.', conflictsInWords(standing));
    return ['conflicts', { value, text, link: { href, text: 'Resolve' } }];
  }
  if (hasWork(standing)) {
    const hasFailed = run !== null || ctx.query.getAll('failed').includes(id);
    const text = hasFailed
      ? 'Its update failed, and changed nothing.'
      : 'It has changes that your confirmation didn’t cover.';
    return ['left', { value, text, link: { href, text: 'See the changes' } }];
  }
  if (!review || review.blockers.length > 0) return ['left', idleLine(standing)];
  return [canResolve ? 'conflicts' : 'done', idleLine(standing)];
}

/** Reviews the copies again, so that the page stays true while the editor resolves one conflict after another. */
export async function showResults(ctx: RequestContext): Promise<void> {
  const ticked = await openCopies(ctx, ctx.query.getAll('id'), uploadInAddress(ctx));
  const token = ctx.query.get('token') ?? '';
  // The runs are read first. A run that ended after its copy's review would otherwise be shown with old conflicts.
  const runs = new Map<string, Run | null>();
  for (const { id, target } of ticked.copies)
    runs.set(id, target ? await earlierRun(ctx, keyOfCopy(ctx, ticked, token, id)) : null);
  const groups: Record<Outcome, Line[]> = { conflicts: [], left: [], running: [], done: [] };
  for (const standing of await reviewEach(ctx, ticked)) {
    const [outcome, line] = outcomeOf(ctx, standing, runs.get(standing.id) ?? null);
    groups[outcome].push(line);
  }
  const updated = [...runs.values()].filter((run) => run?.status === 'succeeded').length;
  await ctx.render('refresh-results', {
    ...frameOf(ctx, ticked),
    title: `Updated ${updated} of ${ticked.resource.count(runs.size)}`,
    ...groups,
  });
}
