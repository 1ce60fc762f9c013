import type { Counts, Run } from '../../index';
import { countOf, formatNumber } from '../../support/text';
import { mayAskToRefresh } from '../access/refresh';
import { isImport, type SeenRun } from '../access/runs';
import type { RequestContext } from '../http/request-context';
import { returnToOf } from '../http/urls';
import { adjustsNote } from '../messages/adjusts';
import { describeMixed } from '../models/describe';
import { linkTo } from '../models/display';
import { visibleConflicts } from '../refresh/conflicts';
import { refreshNotes } from '../refresh/notes';
import { refreshHref } from '../refresh/target';
import { listOf } from '../words';
import { entryOf, pairsOf } from './run-page';
import { archiveOf, rowsOf, stateOf } from './run-views';

const CONFLICTS_SHOWN = 50;

function titleOf({ run, resource, pairs: [{ copy }] }: SeenRun): string {
  const what = copy?.row ? `“${resource.nameOf(copy.row)}”` : resource.count(1);
  if (run.status === 'failed') return `${what} was not updated`;
  return `${run.status === 'succeeded' ? 'Updated' : 'Updating'} ${what}`;
}

function writtenBy(ctx: RequestContext, { counts, updated = {}, deleted = {}, adjusts }: Run) {
  const deeds = Object.entries<Counts>({ added: counts, changed: updated, deleted }).filter(
    ([, each]) => rowsOf({ counts: each }) > 0,
  );
  const totals = deeds.map(([deed, each], at) => {
    const count = rowsOf({ counts: each });
    return `${at === 0 ? countOf(count, 'record') : formatNumber(count)} ${deed}`;
  });
  const adjusted = adjustsNote(ctx, adjusts, 'done');
  return {
    summary:
      [totals.length > 0 ? `${listOf(totals)}.` : [], adjusted ?? []].flat().join(' ') ||
      'No record had to be changed.',
    counts: deeds.flatMap(([deed, each]) =>
      Object.entries(each).map(([model, count]) => [
        `${ctx.site.find(model)?.plural ?? model} ${deed}`,
        formatNumber(count),
      ]),
    ),
  };
}

/** The conflicts that the run left open. */
async function exceptionsOf(ctx: RequestContext, { conflicts = [] }: Run) {
  const shown = (await visibleConflicts(ctx, conflicts)).slice(0, CONFLICTS_SHOWN);
  const names = await describeMixed(ctx, shown);
  const items = shown.map(({ conflict: { attribute, reason }, resource, row }, at) => ({
    record: { ...linkTo(ctx, resource, row), text: names[at].text },
    text:
      attribute === null
        ? `The source no longer has it, but it ${reason === 'in_use' ? 'is in use' : 'was edited'}.`
        : `${resource.field(attribute)!.label} was changed on both sides.`,
  }));
  const rest = conflicts.length - items.length;
  if (items.length > 0 || rest === 0) return { items, more: rest, canResolve: items.length > 0 };
  return { items: [{ text: `${countOf(rest, 'conflict')} in what isn’t shown here.` }], more: 0, canResolve: false };
}

/** The page of an update's run: its progress, and then what it wrote and what it left alone. */
export async function renderRefreshRun(ctx: RequestContext, seen: SeenRun): Promise<void> {
  const { run, resource, pairs } = seen;
  const log = ctx.urls.path('clones');
  const copy = pairs[0].copy?.row;
  const mayRepeat = copy && !isImport(run) && (await mayAskToRefresh(ctx, resource, copy));
  const exceptions = await exceptionsOf(ctx, run);
  const [ends] = await pairsOf(ctx, seen, []);
  await ctx.render('refreshing', {
    title: titleOf(seen),
    crumbs: [{ label: 'Audit log', href: log }],
    section: log,
    ...(await stateOf(ctx, seen, returnToOf(ctx.req))),
    ...writtenBy(ctx, run),
    noun: resource.noun,
    repeated: ctx.query.get('notice') === 'repeated',
    source: archiveOf(run) ?? ends.source,
    copy: ends.copy,
    exceptions,
    warnings: await refreshNotes(ctx, run.warnings, 'warnings', isImport(run)),
    failure: await refreshNotes(ctx, run.error ? [run.error] : [], 'blockers', isImport(run)),
    againHref: mayRepeat ? refreshHref(ctx, { resource, copy }) : undefined,
    entry: (await entryOf(ctx, seen)).filter(([, text]) => text),
  });
}
