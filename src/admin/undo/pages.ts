import type { UndoPreview } from '../../index';
import { formatNumber } from '../../text';
import { canCancel, isImport } from '../access/runs';
import type { SeenRun } from '../access/runs';
import { adjustsNote } from '../copies/adjusts';
import { isOver } from '../copies/perform';
import { thingsOf } from '../copies/run-page';
import { progressOf, statusOf } from '../copies/run-views';
import { sameSitePath, withQuery } from '../http/urls';
import type { Visit } from '../http/visit';
import { undoNotes } from './notes';
import type { UndoNote } from './notes';
import { bytesOf } from './perform';

function frameOf({ urls, query }: Visit, runId: string) {
  const returnTo = sameSitePath(query.get('returnTo'));
  const log = urls.path('clones');
  return {
    crumbs: [{ label: 'Audit log', href: log }],
    section: log,
    runHref: withQuery(urls.path('clones', runId), { returnTo }),
    undoHref: withQuery(urls.path('clones', runId, 'undo'), { returnTo }),
    returnTo,
  };
}

const areSeveral = ({ run, pairs }: SeenRun) => pairs.length > 1 && !run.options.into;

const whatOf = (seen: SeenRun) => (isImport(seen.run) ? 'the import' : areSeveral(seen) ? 'the copies' : 'the copy');

function nameOfCopy(seen: SeenRun): string {
  const { run, resource, pairs } = seen;
  const row = pairs[0].copy?.row;
  if (isImport(run))
    return `the import of ${pairs.length === 1 && row ? `“${resource.nameOf(row)}”` : resource.count(pairs.length)}`;
  if (areSeveral(seen)) return `${formatNumber(pairs.length)} copies`;
  return row ? `the copy ${run.options.into ? 'into ' : ''}“${resource.nameOf(row)}”` : 'the copy';
}

function consequenceOf(seen: SeenRun): string {
  if (seen.run.options.into)
    return `What the copy added is deleted for good. The ${seen.resource.noun} itself stays, with all else that it has.`;
  return `What ${whatOf(seen)} made is deleted for good, and nothing else.`;
}

/** The confirmation: what will go, or what stands in the way. */
export async function renderUndo(visit: Visit, seen: SeenRun, preview: UndoPreview, status = 200): Promise<void> {
  const blockers = await undoNotes(visit, preview.blockers);
  const obstacles = blockers.filter(({ code }) => code !== 'edited');
  const notes = (items: UndoNote[]) => ({ items, more: 0 });
  const { things, counts } = thingsOf(visit, {
    counts: preview.counts,
    fileCount: preview.files.length,
    bytes: bytesOf(preview),
  });
  const page = {
    ...frameOf(visit, seen.run.id),
    title: `Undo ${nameOfCopy(seen)}?`,
    consequence: consequenceOf(seen),
    what: whatOf(seen),
    obstacles: notes(obstacles),
    isInUse: obstacles.some(({ code }) => code === 'in_use'),
    edits: notes(blockers.filter(({ code }) => code === 'edited')),
    warnings: notes(await undoNotes(visit, preview.warnings)),
    things,
    counts,
    adjusted: adjustsNote(visit, preview.adjusts, 'will be'),
    token: visit.csrf.token(),
  };
  await visit.render('undo', page, status);
}

/** An undo in the background: its progress, or why it failed. */
export async function renderUndoRun(visit: Visit, seen: SeenRun, undone: SeenRun): Promise<void> {
  const { run } = seen;
  const frame = frameOf(visit, undone.run.id);
  if (run.status === 'succeeded') return visit.redirect(frame.runHref);
  const running = !isOver(run);
  const action = withQuery(visit.urls.path('clones', run.id, 'cancel'), { returnTo: frame.returnTo });
  await visit.render('undoing', {
    ...frame,
    title: running ? `Undoing ${nameOfCopy(undone)}` : `Did not undo ${nameOfCopy(undone)}`,
    what: whatOf(undone),
    reloadSeconds: running ? 3 : undefined,
    status: statusOf(run),
    cancelling: visit.query.get('notice') === 'cancelling',
    progress: running ? progressOf(run) : undefined,
    cancel: running && (await canCancel(visit, seen)) ? { action, token: visit.csrf.token() } : undefined,
    failure: run.error && (await undoNotes(visit, [run.error])),
    mayRetry: visit.site.options.undo === true,
  });
}
