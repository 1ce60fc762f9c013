import type { Model } from 'sequelize';
import { MAX_AT_ONCE, type Sources } from '../choices/sources';
import type { RequestContext } from '../http/request-context';
import { withQuery } from '../http/urls';
import { crumbsOf } from '../models/display';
import type { Resource } from '../models/resource';
import { type LinkedCopy, linesOfCopies, readableCopies, type ReadTracks } from './copies-list';
import { queryOfUpload, refreshHref, type RefreshUpload } from './target';

/** The readable records that were imported from earlier archives of these roots. There may be one more than is shown. */
export async function importedFrom(ctx: RequestContext, resource: Resource, roots: Model[]): Promise<LinkedCopy[]> {
  const { cloner, options } = ctx.site;
  const found: LinkedCopy[] = [];
  for (const root of options.refresh ? roots : []) {
    if (found.length > MAX_AT_ONCE) break;
    const read: ReadTracks = (page) => cloner.tracksOfImports(root, page);
    found.push(...(await readableCopies(ctx, resource, read, MAX_AT_ONCE + 1 - found.length)));
  }
  return found;
}

/** Asks whether the upload updates records or makes new ones. Equal keys don't prove that it is the same record. */
export async function renderOffer(ctx: RequestContext, sources: Sources, waiting: RefreshUpload): Promise<void> {
  const { resource, records: roots } = sources;
  const importHref = sources.archive!.href;
  const found = await importedFrom(ctx, resource, roots);
  if (found.length === 0) return ctx.redirect(importHref);
  const shown = found.slice(0, MAX_AT_ONCE);
  const lines = await linesOfCopies(ctx, resource, shown);
  const ids = lines.filter(({ mayUpdate }) => mayUpdate).map(({ id }) => id);
  const upload = { ...waiting, isShared: ids.length > 1 };
  const query = { id: ids, ...queryOfUpload(upload) };
  await ctx.render('import-offer', {
    ...crumbsOf(ctx, resource),
    title: 'Update or import?',
    holds: roots.length === 1 ? `“${resource.nameOf(roots[0])}”` : resource.count(roots.length),
    lines: lines.map(({ value, when, mayUpdate }, at) => ({
      value,
      text: `${when}.${mayUpdate ? '' : ' You may not update it.'}`,
      link: mayUpdate && { href: refreshHref(ctx, { resource, copy: shown[at].copy, upload }), text: 'Update it' },
    })),
    hasMore: found.length > shown.length,
    allLabel: `Update these ${resource.count(ids.length)}`,
    allHref: ids.length > 1 ? withQuery(ctx.urls.model(resource, 'refresh', 'several'), query) : undefined,
    importLabel: `Import as ${roots.length === 1 ? `a new ${resource.noun}` : `new ${resource.nouns}`}`,
    importHref,
    cancelHref: ctx.urls.model(resource),
  });
}
