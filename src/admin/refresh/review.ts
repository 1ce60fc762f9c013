import type { Model } from 'sequelize';
import type { Blocker, Cloner, RefreshOptions, RefreshPreview } from '../../index';
import {
  limitsOfActor,
  mayOverwrite,
  openSource,
  refusalOfArchive,
  refusalOfRows,
  requireOverwritable,
  type TrackHead,
} from '../access/refresh';
import { readUpload } from '../archives/uploaded';
import { HttpError } from '../http/errors';
import type { RequestContext } from '../http/request-context';
import { rowsOf, rowsWritten } from '../log/run-views';
import type { RefreshChoices } from './choices';
import type { RefreshTarget } from './target';

/** A preview, with the blockers that the actor's permissions add. */
export interface RefreshReview {
  preview: RefreshPreview;
  blockers: Blocker[];
  /** The actor may not make this update, so nothing of `preview` may be shown. */
  isForbidden: boolean;
  /** Too large to carry out within a request. */
  background: boolean;
  /** The update would write something, if only a position or a count. */
  hasWrites: boolean;
  conflictStates: Awaited<ReturnType<Cloner['rowsOfRefresh']>>['rows']['conflicts'];
  /** There is nothing to write and no conflict. */
  isUpToDate: boolean;
  /** What to pass to the run. */
  choices: RefreshChoices;
  track: TrackHead;
  /** Absent for an archive. */
  source?: Model;
}

/** Throws unless the actor may ask to update this copy from this source. */
export async function openTrack(ctx: RequestContext, { resource, copy, upload }: RefreshTarget) {
  await ctx.access.require('update', resource, copy);
  const track = await ctx.site.cloner.trackOf(copy);
  if (!track) throw new HttpError(409, 'not_tracked', `This ${resource.noun} is not linked to a source.`);
  if (track.isImported && !upload)
    throw new HttpError(
      409,
      'needs_archive',
      `This ${resource.noun} was imported. To update it, import a newer archive of it.`,
    );
  if (!track.isImported && upload)
    throw new HttpError(409, 'not_imported', `This ${resource.noun} was not imported, so no archive can update it.`);
  return { track, source: upload ? undefined : await openSource(ctx, resource, track) };
}

/** The options of one call. An upload is a stream, so each call needs its own. */
export async function refreshOptions(
  ctx: RequestContext,
  { upload }: RefreshTarget,
  { conflicts, fingerprint }: RefreshChoices,
): Promise<RefreshOptions> {
  return {
    ...(await limitsOfActor(ctx, upload !== undefined)),
    ...(conflicts && { conflicts }),
    ...(fingerprint && { fingerprint }),
    ...(upload && { from: await readUpload(ctx, upload.ticket) }),
  };
}

/** Narrows `conflicts: 'source'` to the conflicts that the actor may resolve so. The others stay open. */
async function allowedChoices(
  ctx: RequestContext,
  target: RefreshTarget,
  choices: RefreshChoices,
): Promise<RefreshChoices> {
  if (choices.conflicts !== 'source') {
    if (Array.isArray(choices.conflicts)) requireOverwritable(ctx, choices.conflicts);
    return choices;
  }
  const { conflicts } = await ctx.site.cloner.previewRefresh(target.copy, await refreshOptions(ctx, target, {}));
  const allowed = conflicts.filter((conflict) => mayOverwrite(ctx, conflict));
  return {
    ...choices,
    conflicts: allowed.map(({ model, key, attribute }) => ({ model, key, attribute, take: 'source' })),
  };
}

/** Throws an HttpError if the actor may not ask, if the copy isn't tracked, or if its source is gone or unreadable. */
export async function reviewRefresh(
  ctx: RequestContext,
  target: RefreshTarget,
  choices: RefreshChoices = {},
): Promise<RefreshReview> {
  const { cloner, backgroundRows } = ctx.site;
  const { track, source } = await openTrack(ctx, target);
  const allowed = await allowedChoices(ctx, target, choices);
  const { preview, rows } = await cloner.rowsOfRefresh(target.copy, await refreshOptions(ctx, target, allowed));
  const refusal =
    (await refusalOfRows(ctx, rows)) ??
    (target.upload && refusalOfArchive(ctx, target.resource, rows)) ??
    preview.blockers.find(({ code }) => code === 'forbidden');
  const blockers = refusal ? [refusal] : preview.blockers;
  const written = rowsWritten({ ...preview, counts: preview.added }) + rowsOf({ counts: preview.adjusts });
  const hasWrites = written > 0;
  return {
    preview,
    blockers,
    isForbidden: refusal !== undefined,
    background: written > backgroundRows,
    hasWrites,
    conflictStates: rows.conflicts,
    isUpToDate: !hasWrites && preview.conflicts.length === 0 && blockers.length === 0,
    // The run may write only the rows whose permissions were checked, also if it starts much later.
    choices: { ...allowed, fingerprint: preview.fingerprint },
    track,
    source,
  };
}
