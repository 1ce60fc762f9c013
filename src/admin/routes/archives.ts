import { mayAskToExport, uploadIdOf } from '../access/archives';
import { sendArchive } from '../archives/download';
import { exportRefusal } from '../archives/refusals';
import { orUploadAgain, renderUpload, takeArchive } from '../archives/upload-form';
import { loggedName, type Waiting, withUpload } from '../archives/uploaded';
import { readPreviewForm } from '../choices/preview-form';
import { openTicked, type Sources } from '../choices/sources';
import { confirm, showEarlier } from '../duplicate/confirm';
import { attemptKey } from '../duplicate/perform';
import { FormBody } from '../http/body';
import { HttpError } from '../http/errors';
import { startingForm } from '../http/held-forms';
import type { Notice } from '../http/render';
import type { RequestContext } from '../http/request-context';
import { withQuery } from '../http/urls';
import { crumbsOf } from '../models/display';
import type { Resource } from '../models/resource';
import { renderPreview } from '../preview/page';
import { importedFrom, renderOffer } from '../refresh/archive-offer';

function requireRules(ctx: RequestContext, resource: Resource): void {
  if (mayAskToExport(ctx, resource)) return;
  throw new HttpError(422, 'not_cloneable', `${resource.plural} are not set up to be exported or imported.`);
}

export async function exportRecords(ctx: RequestContext): Promise<void> {
  const sources = await openTicked(ctx, ctx.query.getAll('id'), ['export', 'exported']);
  const { resource, records } = sources;
  requireRules(ctx, resource);
  try {
    await sendArchive(ctx, sources);
  } catch (error) {
    const refusal = ctx.res.headersSent ? undefined : await exportRefusal(ctx, error);
    if (!refusal) throw error;
    const { status, message } = refusal;
    const single = records.length === 1 ? records[0] : undefined;
    const way = crumbsOf(ctx, resource, single);
    const title = `${single ? `“${resource.nameOf(single)}”` : `These ${resource.nouns}`} can’t be exported`;
    const onward = { label: 'Go back', href: way.crumbs.at(-1)!.href };
    await ctx.render('error', { ...way, title, status, message, onward }, status);
  }
}

async function importedResource(ctx: RequestContext): Promise<Resource> {
  const resource = await ctx.resource();
  await ctx.access.require('create', resource);
  requireRules(ctx, resource);
  return resource;
}

export async function showUpload(ctx: RequestContext): Promise<void> {
  await renderUpload(ctx, { resource: await importedResource(ctx) });
}

export async function takeUpload(ctx: RequestContext): Promise<void> {
  const resource = await importedResource(ctx);
  await takeArchive(ctx, { resource }, async ({ ticket, fileName }, roots) => {
    const offer = (await importedFrom(ctx, resource, roots)).length > 0 ? ['offer'] : [];
    return withQuery(ctx.urls.model(resource, 'import', ticket, ...offer), { file: fileName });
  });
}

/** An upload is imported only once. After that, its URL redirects to the run. */
async function withWaiting(
  ctx: RequestContext,
  form: FormBody,
  waiting: Waiting,
  use: (sources: Sources, key: string) => Promise<void>,
) {
  const { resource, ticket } = waiting;
  const id = uploadIdOf(ctx, ticket);
  const key = attemptKey(ctx, 'import', id);
  const work = async () => {
    if (await showEarlier(ctx, form, resource, key)) return;
    await withUpload(ctx, form, waiting, (sources) => use(sources, key)).catch(async (error) => {
      // Another process may have imported and deleted the upload in the meantime.
      if (!(await showEarlier(ctx, form, resource, key))) throw error;
    });
  };
  await orUploadAgain(ctx, { resource }, () => ctx.site.recent.serialized(id, work));
}

function showPreviewOf(ctx: RequestContext, form: FormBody, waiting: Waiting, notice?: Notice): Promise<void> {
  return withWaiting(ctx, form, waiting, async (sources) =>
    renderPreview(ctx, await readPreviewForm(ctx, sources, form), 200, notice),
  );
}

async function waitingInAddress(ctx: RequestContext): Promise<Waiting> {
  return { resource: await importedResource(ctx), ticket: ctx.param('upload')! };
}

export async function showImport(ctx: RequestContext): Promise<void> {
  const { form, notice } = startingForm(ctx);
  await showPreviewOf(ctx, form, await waitingInAddress(ctx), notice);
}

export async function confirmImport(ctx: RequestContext): Promise<void> {
  const waiting = await waitingInAddress(ctx);
  await ctx.withForm((form) =>
    form.refreshing
      ? showPreviewOf(ctx, form, waiting)
      : withWaiting(ctx, form, waiting, (sources, key) => confirm(ctx, form, sources, key)),
  );
}

export async function showOffer(ctx: RequestContext): Promise<void> {
  const waiting = await waitingInAddress(ctx);
  const upload = { ticket: waiting.ticket, fileName: loggedName(ctx.query.get('file') ?? '') };
  await withWaiting(ctx, new FormBody(), waiting, (sources) => renderOffer(ctx, sources, upload));
}
