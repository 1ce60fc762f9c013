import { Readable } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import { stringify } from 'csv-stringify';
import type { RunStatus } from '../../index';
import { formatKey } from '../../support/text';
import { nounOfRun, type SeenRun } from '../access/runs';
import { HttpError, ignoreHangUp } from '../http/errors';
import type { RequestContext } from '../http/request-context';
import { returnToOf, withQuery } from '../http/urls';
import { readDay } from '../lists/days';
import { renderRefreshRun } from '../log/refresh-page';
import { renderRun } from '../log/run-page';
import { archiveOf, keyShown, rowsOf, runLines, STATUS_CHOICES } from '../log/run-views';
import { cancel, type LogQuery, openRun, pageOfLog, walkLog } from '../log/runs';
import { redactNotes } from '../messages/notes';
import { renderUndoRun } from '../undo/pages';

const PAGE_SIZE = 25;
const COLUMNS =
  'id started status actor_id actor model source_key source copy_key copy rows files bytes duration_ms warnings error_code error undone undone_by_id undone_by';

/** Only with the option `refresh`. They come last, so that the other columns keep their places. */
const REFRESH_COLUMNS = 'kind rows_changed rows_deleted conflicts';

async function readFilters(ctx: RequestContext) {
  const [model, actor, status, from, to] = ['model', 'actor', 'status', 'from', 'to'].map(
    (name) => ctx.query.get(name) || undefined,
  );
  if (model !== undefined) {
    const resource = ctx.site.find(model);
    if (!resource?.listed) throw HttpError.badRequest('The admin has no such model.');
    await ctx.access.require('read', resource);
  }
  if (status !== undefined && !STATUS_CHOICES.some(({ value }) => value === status)) {
    throw HttpError.badRequest(`The status must be one of: ${STATUS_CHOICES.map(({ value }) => value).join(', ')}.`);
  }
  if (actor?.includes('\0')) throw HttpError.badRequest('No actor has such an id.');
  const query: LogQuery = {
    model,
    actor,
    status: status === 'undone' ? 'succeeded' : (status as RunStatus),
    undone: status === 'undone',
    since: readDay(from, ctx.timeZone),
    until: readDay(to, ctx.timeZone, 1),
  };
  return { query, filters: { model, actor, status, from, to } };
}

/** Offers the actors of the latest runs, since the admin has no list of users. */
async function actorChoices(ctx: RequestContext, shown: SeenRun[], chosen: string | undefined) {
  const latest = await pageOfLog(ctx, {}, 99, 1000);
  const actors = [...latest.runs, ...shown].flatMap(({ run }) => run.actor ?? []);
  const all = [...(chosen === undefined ? [] : [{ id: chosen, name: chosen }]), ...actors, ctx.actor];
  const names = new Map(all.map(({ id, name }) => [String(id), String(name ?? id)]));
  return [...names].map(([value, label]) => ({ value, label })).sort((a, b) => a.label.localeCompare(b.label));
}

export async function showLog(ctx: RequestContext): Promise<void> {
  const { site, access, urls } = ctx;
  const { query, filters } = await readFilters(ctx);
  const before = ctx.query.get('before') || undefined;
  // Check only the cursor's format, since its run may have been pruned or belong to another tenant.
  if (before && !/^[0-9a-f]{32}$/.test(before)) throw HttpError.badRequest('There is no such page of the log.');
  const page = await pageOfLog(ctx, { ...query, before }, PAGE_SIZE);
  const path = urls.path('clones');
  await ctx.render('log', {
    title: 'Audit log',
    section: path,
    path,
    filters,
    filtered: Object.values(filters).some(Boolean),
    models: (await access.readableModels(site.listed)).map(({ name, label }) => ({ value: name, label })),
    actors: await actorChoices(ctx, page.runs, filters.actor),
    statuses: STATUS_CHOICES,
    runs: await runLines(ctx, page.runs),
    exportHref: withQuery(urls.path('clones.csv'), filters),
    newestHref: before && withQuery(path, filters),
    olderHref: page.before && withQuery(path, { ...filters, before: page.before }),
  });
}

/** One line for each record of a run. */
async function csvLines(ctx: RequestContext, seen: SeenRun) {
  const { run, resource, pairs } = seen;
  const [error] = await redactNotes(ctx, run.error ? [run.error] : [], 1, { work: nounOfRun(run) });
  const ofUpdate = [...[run.updated, run.deleted].map((counts) => counts && rowsOf({ counts })), run.conflicts?.length];
  return pairs.map(({ source, copy }, index) => {
    const copyKey = keyShown(seen, copy);
    // The run's totals go on its first line only, so that summing a column gives the right result.
    const whole =
      index === 0 ? [run.fileCount, run.bytes, run.durationMs, run.warnings.length] : [null, null, null, null];
    return [
      ...[run.id, run.createdAt.toISOString(), run.status, run.actor?.id, run.actor?.name, run.model],
      ...[formatKey(source.key), source.row ? resource.nameOf(source.row) : archiveOf(run)?.text],
      ...[copyKey === null ? null : formatKey(copyKey), copy?.row && resource.nameOf(copy.row)],
      ...[rowsOf(run.records[index]), ...whole, error?.code, error?.message],
      ...[run.undoneAt?.toISOString(), run.undoneBy?.id, run.undoneBy?.name],
      ...(ctx.site.options.refresh ? [nounOfRun(run), ...ofUpdate] : []),
    ];
  });
}

export async function exportLog(ctx: RequestContext): Promise<void> {
  const batches = walkLog(ctx, (await readFilters(ctx)).query, 200);
  // Read before the headers go out, so that a failure is still an error page.
  const first = await batches.next();
  async function* lines() {
    yield (ctx.site.options.refresh ? `${COLUMNS} ${REFRESH_COLUMNS}` : COLUMNS).split(' ');
    for (let batch = first; !batch.done; batch = await batches.next()) {
      for (const seen of batch.value.seen) yield* await csvLines(ctx, seen);
    }
  }
  ctx.res.setHeader('Content-Type', 'text/csv; charset=utf-8');
  ctx.res.setHeader('Content-Disposition', 'attachment; filename="clones.csv"');
  // Quoting semicolons and tabs keeps a cell whole in a spreadsheet that splits on them.
  const csv = stringify({ bom: true, escape_formulas: true, record_delimiter: 'windows', quoted_match: /[;\t\r\n]/ });
  await pipeline(Readable.from(lines()), csv, ctx.res).catch(ignoreHangUp);
}

export async function showRun(ctx: RequestContext): Promise<void> {
  const seen = await openRun(ctx);
  if (seen.run.refreshes) return renderRefreshRun(ctx, seen);
  await (seen.undone ? renderUndoRun(ctx, seen, seen.undone) : renderRun(ctx, seen));
}

/** The result page when the audit log is off. A process that doesn't remember the run redirects to the copy. */
export async function showRecentCopy(ctx: RequestContext): Promise<void> {
  const resource = await ctx.resource();
  const run = ctx.site.recent.get(ctx.param('run')!)?.run;
  if (run) return renderRun(ctx, await openRun(ctx, run));
  ctx.redirect(withQuery(ctx.urls.model(resource, ctx.param('id')!), { notice: 'duplicated' }));
}

export async function cancelRun(ctx: RequestContext): Promise<void> {
  const seen = await openRun(ctx);
  await ctx.withForm(async () => {
    await cancel(ctx, seen);
    const returnTo = returnToOf(ctx.req);
    ctx.redirect(withQuery(ctx.urls.path('clones', seen.run.id), { returnTo, notice: 'cancelling' }));
  });
}
