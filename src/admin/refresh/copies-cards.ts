import type { Model } from 'sequelize';
import { mayAskToExport } from '../access/archives';
import { mayAskToRefresh } from '../access/refresh';
import type { RequestContext } from '../http/request-context';
import { withQuery } from '../http/urls';
import { linksTo } from '../models/display';
import { idOfKey } from '../models/keys';
import type { Resource } from '../models/resource';
import { lastUpdate, linesOfCopies, openConflicts, readableCopies, type ReadTracks } from './copies-list';
import { refreshHref } from './target';

const PAGE = 20;

/** The view model for `views/partials/linked-source.ejs`, if the record is a tracked copy. */
export async function linkToSource(ctx: RequestContext, resource: Resource, copy: Model) {
  const { site, access, urls, origin } = ctx;
  const track = site.options.refresh ? await site.cloner.trackOf(copy) : null;
  if (!track) return undefined;
  const { isImported } = track;
  const [source] = isImported ? [] : (await access.byIds(resource, [idOfKey(resource, track.sourceKey)])).values();
  const hasSource = isImported ? mayAskToExport(ctx, resource) : source !== undefined;
  const mayUpdate = hasSource && (await mayAskToRefresh(ctx, resource, copy));
  const href = isImported ? urls.record(resource, copy, 'refresh', 'archive') : refreshHref(ctx, { resource, copy });
  // The log, which also names the source, may have been pruned.
  const link = source && (await linksTo(ctx, resource, [copy, source]))(source);
  return {
    isImported,
    source: link,
    when: lastUpdate(ctx, track),
    conflicts: await openConflicts(ctx, track),
    href: mayUpdate ? origin.carry(href) : undefined,
  };
}

/** The view model for `views/partials/linked-copies.ejs`, if the record has tracked copies that the actor may read. */
export async function linkedCopies(ctx: RequestContext, resource: Resource, source: Model) {
  const { site, urls, origin, query } = ctx;
  if (!site.options.refresh) return undefined;
  const asked = /^[1-9]\d{0,5}$/.test(query.get('copies') ?? '') ? Number(query.get('copies')) : 1;
  const read: ReadTracks = (page) => site.cloner.tracksFrom(source, page);
  const copies = await readableCopies(ctx, resource, read, asked * PAGE + 1);
  if (copies.length === 0) return undefined;
  const page = Math.min(asked, Math.ceil(copies.length / PAGE));
  const pageHref = (to: number) =>
    origin.carry(`${withQuery(urls.record(resource, source), { copies: to })}#linked-copies`);
  return {
    lines: await linesOfCopies(ctx, resource, copies.slice((page - 1) * PAGE, page * PAGE)),
    action: urls.model(resource, 'refresh', 'several'),
    hidden: [['returnTo', pageHref(page)]],
    links: [
      ['Newer', page > 1 && pageHref(page - 1)],
      ['Older', copies.length > page * PAGE && pageHref(page + 1)],
    ],
  };
}
