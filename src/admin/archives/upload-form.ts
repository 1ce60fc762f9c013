import { createReadStream } from 'node:fs';
import type { Model } from 'sequelize';
import { uploadIdOf } from '../access/archives';
import { UPLOAD_KEPT_MS } from '../attachments/kept';
import type { FormBody } from '../http/body';
import type { RequestContext } from '../http/request-context';
import { crumbsOf } from '../models/display';
import type { Resource } from '../models/resource';
import { uploadRefusal } from './refusals';
import { loggedName, withArchiveOf } from './uploaded';

/** What an archive is uploaded for: to import records of this model, or to update `copy`. */
export interface Purpose {
  resource: Resource;
  copy?: Model;
}

export function renderUpload(
  ctx: RequestContext,
  { resource, copy }: Purpose,
  error?: string,
  status = 200,
): Promise<void> {
  const { urls } = ctx;
  const page = {
    ...crumbsOf(ctx, resource, copy),
    title: copy ? `Update “${resource.nameOf(copy)}” from a newer archive` : `Import ${resource.nouns}`,
    done: copy ? 'updated' : 'imported',
    action: copy ? urls.record(resource, copy, 'refresh', 'archive') : urls.model(resource, 'import'),
    cancelHref: copy ? urls.record(resource, copy) : urls.model(resource),
    token: ctx.csrf.token(),
    maxBytes: ctx.site.maxArchiveBytes,
    error,
  };
  return ctx.render('import', page, status);
}

/** If the archive is unusable, shows the upload page again with the reason. */
export async function orUploadAgain(ctx: RequestContext, purpose: Purpose, work: () => Promise<void>): Promise<void> {
  try {
    await work();
  } catch (error) {
    const refusal = uploadRefusal(ctx, purpose.resource, error);
    if (!refusal) throw error;
    await renderUpload(ctx, purpose, refusal.message, refusal.status);
  }
}

/** Checks the posted archive, keeps it in the storage, and redirects to the address that `next` gives. */
export async function takeArchive(
  ctx: RequestContext,
  purpose: Purpose,
  next: (upload: { ticket: string; fileName?: string }, roots: Model[]) => string | Promise<string>,
): Promise<void> {
  const { uploads } = ctx.site.cloner;
  const take = async (form: FormBody) => {
    const file = form.files('archive').find(({ path }) => path);
    if (!file?.path) return renderUpload(ctx, purpose, 'Choose an archive first.', 422);
    const { path, size } = file;
    const ticket = uploads.newTicket();
    const address = await withArchiveOf(ctx, purpose.resource, path, async ({ roots }) => {
      await uploads.keep(createReadStream(path), { id: uploadIdOf(ctx, ticket), size });
      return next({ ticket, fileName: loggedName(file.name) }, roots);
    });
    // Sweep here too, or an application that never sweeps would keep unconfirmed uploads forever.
    await ctx.orElse(0, () => uploads.sweep(UPLOAD_KEPT_MS));
    ctx.redirect(address);
  };
  await orUploadAgain(ctx, purpose, () => ctx.withForm(take, ctx.site.maxArchiveBytes));
}
