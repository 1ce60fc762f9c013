import type { UndoPreview } from '../../index';
import { formatNumber } from '../../support/text';
import { isImport, nounOfRun, type SeenRun } from '../access/runs';
import { isOver } from '../duplicate/perform';
import type { RequestContext } from '../http/request-context';
import { returnToOf, withQuery } from '../http/urls';
import { thingsOf } from '../log/run-page';
import { areSeveral, stateOf } from '../log/run-views';
import { adjustsNote } from '../messages/adjusts';
import { describeRecord, describeRecords } from '../models/describe';
import { linkTo } from '../models/display';
import { lastVersionNote } from './last-version';
import { type UndoNote, undoNotes } from './notes';
import { bytesOf, isStale } from './perform';

const MAX_COPIES_LISTED = 20;

function frameOf({ urls, req }: RequestContext, runId: string) {
  const returnTo = returnToOf(req);
  const log = urls.path('clones');
  return {
    crumbs: [{ label: 'Audit log', href: log }],
    section: log,
    runHref: withQuery(urls.path('clones', runId), { returnTo }),
    undoHref: withQuery(urls.path('clones', runId, 'undo'), { returnTo }),
    returnTo,
  };
}

const whatOf = (seen: SeenRun) => (areSeveral(seen) ? 'the copies' : `the ${nounOfRun(seen.run)}`);

function nameOfCopy(seen: SeenRun): string {
  const { run, resource, pairs } = seen;
  const row = pairs[0].copy?.row;
  if (isImport(run))
    return `the import of ${pairs.length === 1 && row ? `“${resource.nameOf(row)}”` : resource.count(pairs.length)}`;
  if (areSeveral(seen)) return `${formatNumber(pairs.length)} copies`;
  return row ? `the copy ${run.options.into ? 'into ' : ''}“${resource.nameOf(row)}”` : 'the copy';
}

function consequenceOf(seen: SeenRun, { warnings }: UndoPreview): string {
  if (warnings.some(({ code }) => code === 'hidden_rows')) return `What ${whatOf(seen)} added is deleted for good.`;
  if (seen.run.options.into)
    return `What ${whatOf(seen)} added is deleted for good. The ${seen.resource.noun} itself stays, with all else that it has.`;
  return `What ${whatOf(seen)} added is deleted for good, and nothing else.`;
}

/** The first few copies of a run that made several. Those that are deleted or withheld are not named. */
async function listOfCopies(ctx: RequestContext, { run, resource, pairs }: SeenRun) {
  const rows = pairs.length > 1 && !run.options.into ? pairs.flatMap(({ copy }) => copy?.row ?? []) : [];
  const listed = rows.slice(0, MAX_COPIES_LISTED);
  const describe = await describeRecords(ctx, resource, listed, { wholeTable: true });
  const items = listed.map((row) => ({ ...linkTo(ctx, resource, row), text: describe(row).text }));
  return {
    title: isImport(run) ? `The imported ${resource.nouns}` : 'The copies',
    items,
    more: rows.length - listed.length,
  };
}

/** The confirmation page: what will be deleted, or what blocks the undo. */
export async function renderUndo(
  ctx: RequestContext,
  seen: SeenRun,
  preview: UndoPreview,
  status = 200,
): Promise<void> {
  const blockers = await undoNotes(ctx, seen, preview.blockers);
  const obstacles = blockers.filter(({ code }) => code !== 'edited' && code !== 'stale_preview');
  const notes = (items: UndoNote[]) => ({ items, more: 0 });
  const { things, counts } = thingsOf(ctx, {
    counts: preview.counts,
    fileCount: preview.files.length,
    bytes: bytesOf(preview),
  });
  const row = seen.pairs.length === 1 || seen.run.options.into ? seen.pairs[0].copy?.row : undefined;
  const page = {
    ...frameOf(ctx, seen.run.id),
    title: `Undo ${nameOfCopy(seen)}?`,
    detail: row && (await describeRecord(ctx, seen.resource, row)).detail,
    copies: await listOfCopies(ctx, seen),
    lastVersion: await lastVersionNote(ctx, seen),
    consequence: consequenceOf(seen, preview),
    what: whatOf(seen),
    noun: nounOfRun(seen.run),
    obstacles: notes(obstacles),
    isInUse: obstacles.some(({ code }) => code === 'in_use'),
    needsAdvice: obstacles.some(({ code, wayOut }) => code === 'in_use' && !wayOut),
    edits: notes(blockers.filter(({ code }) => code === 'edited')),
    warnings: notes(await undoNotes(ctx, seen, preview.warnings)),
    things,
    counts,
    adjusted: adjustsNote(ctx, preview.adjusts, 'will be'),
    isStale: isStale(preview),
    fingerprint: preview.fingerprint,
    token: ctx.csrf.token(),
  };
  await ctx.render('undo', page, status);
}

/** An undo in the background: its progress, or why it failed. */
export async function renderUndoRun(ctx: RequestContext, seen: SeenRun, undone: SeenRun): Promise<void> {
  const { run } = seen;
  const frame = frameOf(ctx, undone.run.id);
  if (run.status === 'succeeded') return ctx.redirect(frame.runHref);
  await ctx.render('undoing', {
    ...frame,
    ...(await stateOf(ctx, seen, frame.returnTo)),
    title: `${isOver(run) ? 'Did not undo' : 'Undoing'} ${nameOfCopy(undone)}`,
    what: whatOf(undone),
    failure: run.error && (await undoNotes(ctx, undone, [run.error])),
    mayRetry: ctx.site.options.undo === true,
  });
}
