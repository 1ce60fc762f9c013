import type { Model } from 'sequelize';
import { keyOf } from '../../db/sequelize/keys';
import type { Preview } from '../../index';
import { countOf } from '../../support/text';
import { seeRuns } from '../access/runs';
import type { PreviewForm } from '../choices/preview-form';
import { stateText } from '../choices/row-state';
import { shownFields } from '../choices/shown';
import { pathText } from '../choices/switches';
import { isOver } from '../duplicate/perform';
import { nodesOf } from '../duplicate/review';
import type { FormBody } from '../http/body';
import type { Notice } from '../http/render';
import type { RequestContext } from '../http/request-context';
import { randomToken } from '../http/signing';
import { sameSitePath, withQuery } from '../http/urls';
import { adjustsNote } from '../messages/adjusts';
import { adviceNotes } from '../messages/advice';
import { explainNotes, withOwnWayOut } from '../messages/explain';
import { leftBehindNotes } from '../messages/left-behind';
import { crumbsOf } from '../models/display';
import { idOf } from '../models/keys';
import type { Resource } from '../models/resource';
import { humanize, listOf } from '../words';
import { typedClockChanges } from './clock-changes';
import { filesOfPreview } from './files';
import { placementOfPreview } from './placement';
import { isToldByTree, treeOf } from './tree';
import { editableValues, fixedChanges } from './values';
import { occasionOf, wordsOf } from './words';

const RECENT_MS = 10 * 60 * 1000;

export function returnAddress(ctx: RequestContext, form: FormBody): string | undefined {
  return sameSitePath(form.get('returnTo') ?? ctx.query.get('returnTo'));
}

/** The actor's recent copy of this source. A new preview has a new token, so only a warning prevents a repeat. */
async function recentRun(ctx: RequestContext, resource: Resource, source: Model) {
  const { site, actor, urls } = ctx;
  if (!site.cloner.audit) return undefined;
  const query = { model: resource.name, sourceKey: keyOf(source), actor: String(actor.id) };
  const runs = await site.cloner.history({ ...query, since: new Date(Date.now() - RECENT_MS) });
  // A user of another tenant may have the same id, and may have copied the same shared record.
  const run = (await seeRuns(ctx, runs)).find(({ own, run }) => own && !run.refreshes)?.run;
  return run && run.status !== 'failed' && !run.undoneAt
    ? { href: urls.path('clones', run.id), over: isOver(run) }
    : undefined;
}

/** The confirm button's label. With `into` it also counts links, since they may be all that is added. */
function confirmation(action: string, { records, links, files }: Preview['totals'], isInto: boolean): string {
  const amounts = { record: records, link: isInto ? links : 0, file: files };
  const what = Object.entries(amounts).flatMap(([noun, count]) => (count > 0 ? countOf(count, noun) : []));
  return `${isInto ? 'Add' : action} ${listOf(what)}`;
}

export async function renderPreview(
  ctx: RequestContext,
  draft: PreviewForm,
  status = 200,
  notice?: Notice,
): Promise<void> {
  const { form, request, reviewed, placement, off } = draft;
  const { resource, records, archive, options } = request;
  const { preview } = reviewed;
  const { totals } = preview;
  const single = records.length === 1 ? records[0] : undefined;
  const ids = records.map((record) => idOf(resource, record));
  const stored = archive ? undefined : single;
  const words = wordsOf(request);
  const inAddress = ctx.param('id') !== undefined;
  const returnTo = returnAddress(ctx, form);
  const drawn = new Set(nodesOf(preview.tree).map((node) => pathText(node.path)));

  const blockers = reviewed.blockers.filter((blocker) => blocker.code !== 'stale_preview');
  const isEmpty = totals.records + totals.links === 0 && placement.into !== undefined && blockers.length === 0;
  const typos = [...draft.typos, ...(isEmpty ? ['There is nothing to add.'] : [])].map((text) => ({ text }));
  const explained = await explainNotes(ctx, blockers, 'blockers', occasionOf(request));
  // The page already shows each renamed value beside the old one.
  const warnings = preview.warnings.filter((warning) => warning.code !== 'renamed' && !isToldByTree(warning));
  warnings.push(...typedClockChanges(draft, ctx.timeZone));
  const cautions = await explainNotes(ctx, warnings, 'warnings', occasionOf(request));

  // Avoid "no-store": the Back button must restore this same form, whose token makes a resubmission harmless.
  ctx.res.setHeader('Cache-Control', 'private, no-cache');
  const page = {
    ...crumbsOf(ctx, resource, stored),
    words,
    title: `${words.action} ${single ? `“${resource.nameOf(single)}”` : resource.count(records.length)}`,
    noun: single ? resource.noun : resource.nouns,
    notice,
    earlier: stored && (await recentRun(ctx, resource, stored)),
    // Post to a different URL, because a browser evicts a page from its cache when it posts to that page's URL.
    action: withQuery(archive?.href ?? ctx.urls.model(resource, ...(inAddress ? ids : []), 'duplicate'), {
      form: 'duplicate',
    }),
    cancelHref: returnTo ?? (inAddress ? ctx.urls.model(resource, ids[0]) : ctx.urls.model(resource)),
    hidden: [
      ['_csrf', ctx.csrf.token()],
      ['token', form.get('token') || randomToken()],
      ...(returnTo ? [['returnTo', returnTo]] : []),
      ...(inAddress || archive ? [] : ids.map((id) => ['id', id])),
    ],
    shown: [
      ['fingerprint', preview.fingerprint],
      ['shownRows', stateText(draft.rows)],
      ...shownFields(draft.terms),
      ...draft.setAside.fields,
      // A switch under a relation that is off isn't rendered, so a hidden field keeps its state.
      ...off.filter((path) => !drawn.has(path)).map((path) => ['switch', path]),
    ],
    profile: options.profile ?? '',
    profiles: resource.profiles.map((value) => ({ value, label: humanize(value) })),
    placement: await placementOfPreview(ctx, draft),
    isSeveral: !archive && !placement.into && placement.times * records.length > 1,
    totals,
    adjusts: adjustsNote(ctx, preview.adjusts, 'will be'),
    // Planning stops at a limit, so the rest is not counted.
    atLeast: blockers.some(({ code }) => code === 'limit_exceeded') ? '+' : '',
    blockers: {
      items: [...typos, ...explained.items.map((item) => withOwnWayOut(item, request))],
      more: explained.more,
    },
    warnings: {
      ...cautions,
      items: [...leftBehindNotes(ctx.site, preview, draft.offered, words.verb), ...cautions.items],
    },
    values: await editableValues(ctx, draft, explained.items),
    advice: await adviceNotes(ctx, preview.advice, 'open'),
    followed: await adviceNotes(ctx, preview.followed, 'followed'),
    fixed: await fixedChanges(ctx, draft),
    importedBefore: await archive?.earlier(),
    outside: await archive?.outside(),
    tree: await treeOf(ctx, draft),
    files: await filesOfPreview(ctx, draft),
    uploadLimit: ctx.site.maxUploadBytes,
    background: reviewed.background,
    isOpening: ctx.req.method === 'GET' && !notice,
    confirm:
      blockers.length + typos.length === 0 ? confirmation(words.action, totals, Boolean(placement.into)) : undefined,
  };
  await ctx.render('preview', page, status);
}
