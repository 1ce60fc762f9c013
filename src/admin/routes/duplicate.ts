import { requireDuplicable } from '../access/copies';
import { choicesDigest } from '../choices/entered';
import { readPreviewForm } from '../choices/preview-form';
import { openTicked, type Sources } from '../choices/sources';
import { confirm } from '../duplicate/confirm';
import { attemptKey } from '../duplicate/perform';
import { HttpError } from '../http/errors';
import { startingForm } from '../http/held-forms';
import type { RequestContext } from '../http/request-context';
import { idOf } from '../models/keys';
import { renderSourceGone } from '../preview/gone';
import { renderPreview } from '../preview/page';

async function openSources(ctx: RequestContext, ticked: string[]): Promise<Sources> {
  const sources = await openTicked(ctx, ticked, ['duplicate', 'duplicated']);
  await requireDuplicable(ctx, sources.resource, sources.records);
  return sources;
}

export async function showPreview(ctx: RequestContext): Promise<void> {
  const { form, notice } = startingForm(ctx);
  const sources = await openSources(ctx, [...form.all('id'), ...ctx.query.getAll('id')]);
  await renderPreview(ctx, await readPreviewForm(ctx, sources, form), 200, notice);
}

export async function confirmDuplicate(ctx: RequestContext): Promise<void> {
  // Check the permission before accepting any upload.
  await ctx.access.require('create', await ctx.resource());
  await ctx.withForm(async (form) => {
    const sources = await openSources(ctx, form.all('id')).catch((error: unknown) => {
      if (!(error instanceof HttpError && error.status === 404)) throw error;
    });
    if (!sources) return renderSourceGone(ctx, form, await ctx.resource());
    if (form.refreshing) return renderPreview(ctx, await readPreviewForm(ctx, sources, form));
    const { resource, records } = sources;
    const ids = records.map((record) => idOf(resource, record));
    // After Back the form has the same token, so other choices must make another key.
    await confirm(
      ctx,
      form,
      sources,
      attemptKey(ctx, 'form', resource.name, ids, form.get('token'), choicesDigest(form, resource)),
    );
  });
}
