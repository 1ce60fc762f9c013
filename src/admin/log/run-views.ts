import type { Model } from 'sequelize';
import type { Key, Progress, Run } from '../../index';
import { groupBy } from '../../support/collections';
import { countOf, formatBytes, formatNumber, shareDone } from '../../support/text';
import { canCancel, type End, isImport, nounOfRun, type SeenRun } from '../access/runs';
import { isOver } from '../duplicate/perform';
import type { RequestContext } from '../http/request-context';
import { withQuery } from '../http/urls';
import { type Note, redactNotes, withoutRow } from '../messages/notes';
import { linksTo, linkTo, type Shown } from '../models/display';
import { idOfKey } from '../models/keys';
import type { Resource } from '../models/resource';
import { conflictsJson } from '../refresh/conflicts';
import { plainUndoWords } from '../undo/notes';

const STATUSES = { queued: 'Waiting', running: 'Running', succeeded: 'Succeeded', failed: 'Failed' };
const PHASES: Record<Progress['phase'], string> = {
  planning: 'Finding what to copy',
  rows: 'Copying records',
  files: 'Copying files',
  hooks: 'Finishing the records',
  committing: 'Saving',
  done: 'Saving',
};
const IMPORT_PHASES: Partial<typeof PHASES> = {
  planning: 'Reading the archive',
  rows: 'Importing records',
  files: 'Importing files',
};
const REFRESH_PHASES: Partial<typeof PHASES> = { planning: 'Comparing with the source', rows: 'Updating records' };
const UNDO_PHASES: Partial<typeof PHASES> = { planning: 'Checking the records', rows: 'Deleting records' };

export const STATUS_CHOICES = Object.entries({ ...STATUSES, undone: 'Undone' }).map(([value, label]) => ({
  value,
  label: value === 'failed' ? 'Failed or cancelled' : label,
}));

export function rowsOf({ counts }: Pick<Run, 'counts'>): number {
  return Object.values(counts).reduce((sum, count) => sum + count, 0);
}

/** The rows that were added and, by an update, changed or deleted. */
export function rowsWritten({
  counts,
  updated = {},
  deleted = {},
}: Pick<Run, 'counts' | 'updated' | 'deleted'>): number {
  return [counts, updated, deleted].reduce((sum, each) => sum + rowsOf({ counts: each }), 0);
}

export function nameOfActor(actor: Run['actor']): string {
  return actor ? String(actor.name ?? actor.id) : 'the application';
}

function statusOf({ status, error, undoneAt }: Run): { value: string; label: string } {
  if (undoneAt) return { value: 'undone', label: 'Undone' };
  return error?.code === 'aborted'
    ? { value: 'cancelled', label: 'Cancelled' }
    : { value: status, label: STATUSES[status] };
}

/** The key of an unreadable row is shown only to the actor who started the run, who was given it anyway. */
export function keyShown({ own }: SeenRun, end: End | undefined): Key | null {
  return end && (own || !end.withheld) ? end.key : null;
}

/** Lets the linked page lead back to the list that the editor came from. */
export function withOrigin({ origin }: RequestContext, link: Shown): Shown {
  return { ...link, href: link.href && origin.carry(link.href) };
}

export function showEnd(ctx: RequestContext, resource: Resource, end: End | undefined): Shown {
  if (end?.row) return withOrigin(ctx, linkTo(ctx, resource, end.row));
  if (!end) return { text: '—', style: 'empty' };
  if (end.archived) return { text: 'An archive' };
  return { text: end.withheld ? 'Not shown' : `${nameByKey(resource, end.key)} (deleted)`, style: 'empty' };
}

/** A deleted row has only its key left. The parts of a composite one get their labels, as in "Course 1, Tag 2". */
function nameByKey(resource: Resource, key: Key): string {
  if (typeof key !== 'object') return `${resource.label} ${key}`;
  const parts = Object.entries(key).map(([name, value]) => `${resource.field(name)?.label ?? name} ${value}`);
  return `${resource.label}: ${parts.join(', ')}`;
}

/** An import's source, if the name of its file is known. */
export function archiveOf({ options: { fileName } }: Run): Shown | undefined {
  return typeof fileName === 'string' ? { text: fileName } : undefined;
}

/** The distinct sources. `pairs` repeats a source for each of its copies. */
export function sourcesOf({ resource, pairs }: SeenRun): End[] {
  return [...new Map(pairs.map(({ source }) => [idOfKey(resource, source.key), source])).values()];
}

/** Whether the pages say "copies", in the plural, for this run. */
export const areSeveral = ({ run, pairs }: SeenRun) => pairs.length > 1 && !run.options.into && !isImport(run);

function runLine(ctx: RequestContext, seen: SeenRun, link: (row: Model) => Shown) {
  const { run, resource, pairs } = seen;
  const [{ source, copy }] = pairs;
  const sources = source.archived ? 1 : sourcesOf(seen).length;
  const copies = copy && !run.options.into ? pairs.length : 1;
  const show = (count: number, first?: End) =>
    count > 1 ? { text: resource.count(count) } : first?.row ? link(first.row) : showEnd(ctx, resource, first);
  return {
    href: ctx.urls.path('clones', run.id),
    when: ctx.clock.format(run.createdAt),
    model: resource.label,
    isUpdate: run.refreshes !== undefined,
    source: archiveOf(run) ?? show(sources, source),
    copy: show(copies, copy),
    actor: run.actor && nameOfActor(run.actor),
    status: statusOf(run),
    undoneBy: run.undoneAt && nameOfActor(run.undoneBy),
    rows: run.status === 'succeeded' ? formatNumber(rowsWritten(run)) : '—',
  };
}

/** The view model for `views/partials/runs.ejs`. */
export async function runLines(ctx: RequestContext, runs: SeenRun[]) {
  const links = new Map<Resource, (row: Model) => Shown>();
  for (const [resource, group] of groupBy(runs, (seen) => seen.resource)) {
    const rows = group.flatMap(({ pairs: [{ source, copy }] }) => [source.row ?? [], copy?.row ?? []].flat());
    links.set(resource, await linksTo(ctx, resource, rows));
  }
  return runs.map((seen) => runLine(ctx, seen, links.get(seen.resource)!));
}

function phasesOf(run: Run): typeof PHASES {
  if (run.refreshes) return { ...PHASES, ...REFRESH_PHASES };
  if (run.undoes) return { ...PHASES, ...UNDO_PHASES };
  return isImport(run) ? { ...PHASES, ...IMPORT_PHASES } : PHASES;
}

function progressOf(run: Run): { label: string; percent?: number; details: string[] } {
  const { status, progress } = run;
  if (!progress) return { label: status === 'queued' ? 'Waiting for its turn' : 'Under way', details: [] };
  const { rows, bytes, phase } = progress;
  const share = shareDone(progress);
  return {
    label: phasesOf(run)[phase],
    percent: share === undefined ? undefined : Math.floor(100 * share),
    details: [
      ...(rows.total > 0 ? [`${formatNumber(rows.done)} of ${countOf(rows.total, 'row')}`] : []),
      ...(bytes.total > 0 ? [`${formatBytes(bytes.done)} of ${formatBytes(bytes.total)}`] : []),
    ],
  };
}

/** A run's status and, until the run ends, the view model for `views/partials/progress.ejs`. */
export async function stateOf(ctx: RequestContext, seen: SeenRun, returnTo: string | undefined) {
  const { run } = seen;
  const state = { status: statusOf(run), cancelling: ctx.query.get('notice') === 'cancelling' };
  if (isOver(run)) return { ...state, progress: undefined };
  const action = ctx.origin.carry(withQuery(ctx.urls.path('clones', run.id, 'cancel'), { returnTo }));
  const cancel = (await canCancel(ctx, seen)) ? { action, token: ctx.csrf.token() } : undefined;
  return { ...state, progress: progressOf(run), cancel, reloadSeconds: 3 };
}

export async function runJson(ctx: RequestContext, seen: SeenRun) {
  const { run, pairs } = seen;
  const { id, status, actor, model, counts, fileCount, bytes, progress, createdAt, finishedAt, durationMs } = run;
  const { undoneAt, undoneBy, undoes, refreshes, updated = {}, deleted = {} } = run;
  const records = pairs.map(({ source, copy }, index) => ({
    sourceKey: source.key,
    cloneKey: keyShown(seen, copy),
    counts: run.records[index].counts,
  }));
  const shown = async (notes: Note[]) =>
    undoes
      ? notes.map(({ code }) => ({ code, message: plainUndoWords(code) }))
      : (await redactNotes(ctx, notes, 1000, { work: nounOfRun(run) })).map(withoutRow);
  const [error = null] = await shown(run.error ? [run.error] : []);
  const warnings = await shown(run.warnings);
  const head = { id, status, actor, model, ...records[0], counts, adjusts: run.adjusts, records };
  return {
    ...head,
    fileCount,
    bytes,
    warnings,
    error,
    progress,
    createdAt,
    finishedAt,
    durationMs,
    undoneAt,
    undoneBy,
    undoes,
    ...(refreshes && {
      refreshes: refreshes.runId,
      updated,
      deleted,
      ...(await conflictsJson(ctx, run.conflicts ?? [])),
    }),
  };
}
