import { createReadStream } from 'node:fs';
import { mayAskToExport, uploadIdOf } from '../access/archives';
import { sendArchive } from '../archives/download';
import { exportRefusal, uploadRefusal } from '../archives/refusals';
import { loggedName, type Waiting, withArchiveOf, withUpload } from '../archives/uploaded';
import { UPLOAD_KEPT_MS } from '../attachments/kept';
import { readPreviewForm } from '../choices/preview-form';
import { openTicked, type Sources } from '../choices/sources';
import { confirm, showEarlier } from '../duplicate/confirm';
import { attemptKey } from '../duplicate/perform';
import type { FormBody } from '../http/body';
import { HttpError } from '../http/errors';
import { startingForm } from '../http/held-forms';
import type { Notice } from '../http/render';
import type { RequestContext } from '../http/request-context';
import { withQuery } from '../http/urls';
import { crumbsOf } from '../models/display';
import type { Resource } from '../models/resource';
import { renderPreview } from '../preview/page';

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

function renderUpload(ctx: RequestContext, resource: Resource, error?: string, status = 200): Promise<void> {
  const page = {
    ...crumbsOf(ctx, resource),
    title: `Import ${resource.nouns}`,
    action: ctx.urls.model(resource, 'import'),
    cancelHref: ctx.urls.model(resource),
    token: ctx.csrf.token(),
    maxBytes: ctx.site.maxArchiveBytes,
    error,
  };
  return ctx.render('import', page, status);
}

/** If the archive is unusable, shows the upload page again with the reason. */
async function orUploadAgain(ctx: RequestContext, resource: Resource, work: () => Promise<void>): Promise<void> {
  try {
    await work();
  } catch (error) {
    const refusal = uploadRefusal(ctx, resource, error);
    if (!refusal) throw error;
    await renderUpload(ctx, resource, refusal.message, refusal.status);
  }
}

export async function showUpload(ctx: RequestContext): Promise<void> {
  await renderUpload(ctx, await importedResource(ctx));
}

export async function takeUpload(ctx: RequestContext): Promise<void> {
  const resource = await importedResource(ctx);
  const { uploads } = ctx.site.cloner;
  const take = async (form: FormBody) => {
    const file = form.files('archive').find(({ path }) => path);
    if (!file?.path) return renderUpload(ctx, resource, 'Choose an archive first.', 422);
    const { path, size } = file;
    const ticket = uploads.newTicket();
    await withArchiveOf(ctx, resource, path, () =>
      uploads.keep(createReadStream(path), { id: uploadIdOf(ctx, ticket), size }),
    );
    // Sweep here too, or an application that never sweeps would keep unconfirmed uploads forever.
    await ctx.orElse(0, () => uploads.sweep(UPLOAD_KEPT_MS));
    ctx.redirect(withQuery(ctx.urls.model(resource, 'import', ticket), { file: loggedName(file.name) }));
  };
  await orUploadAgain(ctx, resource, () => ctx.withForm(take, ctx.site.maxArchiveBytes));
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
  await orUploadAgain(ctx, resource, () => ctx.site.recent.serialized(id, work));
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
