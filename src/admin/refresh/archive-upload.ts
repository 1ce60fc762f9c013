import { mayAskToExport } from '../access/archives';
import { type Purpose, renderUpload, takeArchive } from '../archives/upload-form';
import { HttpError } from '../http/errors';
import type { RequestContext } from '../http/request-context';
import { refreshHref } from './target';

async function openImported(ctx: RequestContext): Promise<Required<Purpose>> {
  const { resource, record: copy } = await ctx.record();
  await ctx.access.require('update', resource, copy);
  if (mayAskToExport(ctx, resource) && (await ctx.site.cloner.trackOf(copy))?.isImported) return { resource, copy };
  throw new HttpError(409, 'not_imported', `This ${resource.noun} is not linked to an archive.`);
}

export async function showNewerUpload(ctx: RequestContext): Promise<void> {
  await renderUpload(ctx, await openImported(ctx));
}

export async function takeNewerUpload(ctx: RequestContext): Promise<void> {
  const imported = await openImported(ctx);
  await takeArchive(ctx, imported, (upload) => refreshHref(ctx, { ...imported, upload }));
}
