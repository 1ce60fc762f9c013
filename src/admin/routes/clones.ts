import { Readable } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import { stringify } from 'csv-stringify';
import type { HistoryQuery, RunStatus } from '../../index';
import { formatKey } from '../../support/text';
import { nounOfRun, type SeenRun } from '../access/runs';
import { redactNotes } from '../messages/notes';
import { renderRun } from '../log/run-page';
import { keyShown, rowsOf, runLine, STATUS_CHOICES } from '../log/run-views';
import { cancel, openRun, pageOfLog, walkLog } from '../log/runs';
import { HttpError, ignoreHangUp } from '../http/errors';
import { returnToOf, withQuery } from '../http/urls';
import type { Visit } from '../http/request-context';
import { readDay } from '../lists/days';
import { renderUndoRun } from '../undo/pages';

const PAGE_SIZE = 25;
const COLUMNS =
  'id started status actor_id actor model source_key source copy_key copy rows files bytes duration_ms warnings error_code error undone undone_by_id undone_by';

async function readFilters(visit: Visit) {
  const [model, actor, status, from, to] = ['model', 'actor', 'status', 'from', 'to'].map(
    (name) => visit.query.get(name) || undefined,
  );
  if (model !== undefined) {
    const resource = visit.site.find(model);
    if (!resource?.listed) throw HttpError.badRequest('The admin has no such model.');
    await visit.access.require('read', resource);
  }
  if (status !== undefined && !STATUS_CHOICES.some(({ value }) => value === status)) {
    throw HttpError.badRequest(`The status must be one of: ${STATUS_CHOICES.map(({ value }) => value).join(', ')}.`);
  }
  if (actor?.includes('\0')) throw HttpError.badRequest('No actor has such an id.');
  const query: HistoryQuery = {
    model,
    actor,
    status: status as RunStatus,
    since: readDay(from),
    until: readDay(to, 1),
  };
  return { query, filters: { model, actor, status, from, to } };
}

/** The actors of the latest runs, since the admin has no list of people. */
async function actorChoices(visit: Visit, shown: SeenRun[], chosen: string | undefined) {
  const latest = await pageOfLog(visit, {}, 99, 1000);
  const actors = [...latest.runs, ...shown].flatMap(({ run }) => run.actor ?? []);
  const all = [...(chosen === undefined ? [] : [{ id: chosen, name: chosen }]), ...actors, visit.actor];
  const names = new Map(all.map(({ id, name }) => [String(id), String(name ?? id)]));
  return [...names].map(([value, label]) => ({ value, label })).sort((a, b) => a.label.localeCompare(b.label));
}

export async function showLog(visit: Visit): Promise<void> {
  const { site, access, urls } = visit;
  const { query, filters } = await readFilters(visit);
  const before = visit.query.get('before') || undefined;
  // The run itself is not looked up: it may have been pruned, or be another tenant's.
  if (before && !/^[0-9a-f]{32}$/.test(before)) throw HttpError.badRequest('There is no such page of the log.');
  const page = await pageOfLog(visit, { ...query, before }, PAGE_SIZE);
  const path = urls.path('clones');
  await visit.render('log', {
    title: 'Audit log',
    section: path,
    path,
    filters,
    filtered: Object.values(filters).some(Boolean),
    models: (await access.readableModels(site.listed)).map(({ name, label }) => ({ value: name, label })),
    actors: await actorChoices(visit, page.runs, filters.actor),
    statuses: STATUS_CHOICES,
    runs: page.runs.map((seen) => runLine(visit, seen)),
    exportHref: withQuery(urls.path('clones.csv'), filters),
    newestHref: before && withQuery(path, filters),
    olderHref: page.before && withQuery(path, { ...filters, before: page.before }),
  });
}

/** One line for each record of a run. */
async function csvLines(visit: Visit, seen: SeenRun) {
  const { run, resource, pairs } = seen;
  const [error] = await redactNotes(visit, run.error ? [run.error] : [], 1, { work: nounOfRun(run) });
  return pairs.map(({ source, copy }, index) => {
    const copyKey = keyShown(seen, copy);
    // The files belong to the run as a whole, and must add up when a column is summed.
    const whole =
      index === 0 ? [run.fileCount, run.bytes, run.durationMs, run.warnings.length] : [null, null, null, null];
    return [
      ...[run.id, run.createdAt.toISOString(), run.status, run.actor?.id, run.actor?.name, run.model],
      ...[formatKey(source.key), source.row && resource.nameOf(source.row)],
      ...[copyKey === null ? null : formatKey(copyKey), copy?.row && resource.nameOf(copy.row)],
      ...[rowsOf(run.records[index]), ...whole, error?.code, error?.message],
      ...[run.undoneAt?.toISOString(), run.undoneBy?.id, run.undoneBy?.name],
    ];
  });
}

export async function exportLog(visit: Visit): Promise<void> {
  const batches = walkLog(visit, (await readFilters(visit)).query, 200);
  // Read before the headers go out, so that a failure is still an error page.
  const first = await batches.next();
  async function* lines() {
    yield COLUMNS.split(' ');
    for (let batch = first; !batch.done; batch = await batches.next()) {
      for (const seen of batch.value.seen) yield* await csvLines(visit, seen);
    }
  }
  visit.res.setHeader('Content-Type', 'text/csv; charset=utf-8');
  visit.res.setHeader('Content-Disposition', 'attachment; filename="clones.csv"');
  // Quoting semicolons and tabs keeps a cell whole in a spreadsheet that splits on them.
  const csv = stringify({ bom: true, escape_formulas: true, record_delimiter: 'windows', quoted_match: /[;\t\r\n]/ });
  await pipeline(Readable.from(lines()), csv, visit.res).catch(ignoreHangUp);
}

export async function showRun(visit: Visit): Promise<void> {
  const seen = await openRun(visit);
  await (seen.undone ? renderUndoRun(visit, seen, seen.undone) : renderRun(visit, seen));
}

/** The result page of a cloner without an audit log. A process that doesn't know the run shows the copy itself. */
export async function showRecentCopy(visit: Visit): Promise<void> {
  const resource = await visit.resource();
  const run = visit.site.recent.get(visit.param('run')!)?.run;
  if (run) return renderRun(visit, await openRun(visit, run));
  visit.redirect(withQuery(visit.urls.model(resource, visit.param('id')!), { notice: 'duplicated' }));
}

export async function cancelRun(visit: Visit): Promise<void> {
  const seen = await openRun(visit);
  await visit.withForm(async () => {
    await cancel(visit, seen);
    const returnTo = returnToOf(visit.req);
    visit.redirect(withQuery(visit.urls.path('clones', seen.run.id), { returnTo, notice: 'cancelling' }));
  });
}
