import type { Model } from 'sequelize';
import { countOf } from '../../support/text';
import { MAX_CHECKED } from '../access/access';
import { mayAskToRefresh, type TrackHead } from '../access/refresh';
import type { RequestContext } from '../http/request-context';
import { describeRecords } from '../models/describe';
import { linkTo } from '../models/display';
import { idOf, idOfKey } from '../models/keys';
import type { Resource } from '../models/resource';
import { visibleConflicts } from './conflicts';

const BATCH = 500;

export interface LinkedCopy {
  copy: Model;
  track: TrackHead;
}

/** Reads one page of the tracks of a source, newest first. */
export type ReadTracks = (page: { limit: number; offset: number }) => Promise<TrackHead[]>;

/** The first `wanted` copies that the actor may read. Pages count only those, so they reveal nothing of the others. */
export async function readableCopies(
  { access }: RequestContext,
  resource: Resource,
  read: ReadTracks,
  wanted: number,
): Promise<LinkedCopy[]> {
  const copies: LinkedCopy[] = [];
  for (let offset = 0, limit = Math.min(wanted, BATCH); offset < MAX_CHECKED; offset += limit, limit = BATCH) {
    const tracks = await read({ limit, offset });
    const ids = tracks.map(({ copyKey }) => idOfKey(resource, copyKey));
    const rows = await access.byIds(resource, ids);
    copies.push(...tracks.flatMap((track, at) => (rows.has(ids[at]) ? { copy: rows.get(ids[at])!, track } : [])));
    if (copies.length >= wanted || tracks.length < limit) break;
  }
  return copies.slice(0, wanted);
}

export function lastUpdate({ clock }: RequestContext, { isImported, createdAt, refreshedAt }: TrackHead): string {
  if (refreshedAt) return `Last updated on ${clock.format(refreshedAt)}`;
  return `Not updated since it was ${isImported ? 'imported' : 'copied'} on ${clock.format(createdAt)}`;
}

/** Counts only the conflicts that the actor can see, since the others offer no choice. */
export async function openConflicts(ctx: RequestContext, track: TrackHead): Promise<string | undefined> {
  const { length } = await visibleConflicts(ctx, await ctx.site.cloner.conflictsLeft(track));
  return length > 0 ? `${countOf(length, 'conflict')} left open` : undefined;
}

/** Links to copies. They often have the name of their source, or of a copy that is not among them. */
export async function linksToCopies(ctx: RequestContext, resource: Resource, copies: Model[]) {
  const describe = await describeRecords(ctx, resource, copies, { wholeTable: true });
  return (copy: Model) => ({ ...linkTo(ctx, resource, copy), text: describe(copy).text });
}

export async function linesOfCopies(ctx: RequestContext, resource: Resource, linked: LinkedCopy[]) {
  const link = await linksToCopies(
    ctx,
    resource,
    linked.map(({ copy }) => copy),
  );
  return Promise.all(
    linked.map(async ({ copy, track }) => ({
      id: idOf(resource, copy),
      value: link(copy),
      when: lastUpdate(ctx, track),
      conflicts: await openConflicts(ctx, track),
      mayUpdate: await mayAskToRefresh(ctx, resource, copy),
    })),
  );
}
