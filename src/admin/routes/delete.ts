import { reviewDeletion } from '../access/cascades';
import { filesHeldBy } from '../attachments/stored';
import { removeUnused } from '../attachments/unused';
import { fingerprintOf, renderDelete } from '../deletion/page';
import { performDeletion, type Subject } from '../deletion/perform';
import type { RequestContext } from '../http/request-context';
import { withQuery } from '../http/urls';

async function openDeletable(ctx: RequestContext): Promise<Subject> {
  const { resource, record } = await ctx.record();
  await ctx.access.require('delete', resource, record);
  return { resource, record, deletion: await reviewDeletion(ctx, resource, record) };
}

export async function showDelete(ctx: RequestContext): Promise<void> {
  await renderDelete(ctx, await openDeletable(ctx));
}

export async function confirmDelete(ctx: RequestContext): Promise<void> {
  await ctx.record();
  await ctx.withForm(async (form) => {
    // Review only after reading the form, because rows may be added while a slow request arrives.
    const subject = await openDeletable(ctx);
    const { resource, record } = subject;
    if (subject.deletion.refusal) return renderDelete(ctx, subject, 403);
    // The fingerprint is optional, because a script may post here without loading the page.
    const shown = form.get('fingerprint');
    if (shown !== undefined && shown !== fingerprintOf(subject)) return renderDelete(ctx, subject, 409, 'stale');

    const obstacle = await performDeletion(ctx, subject);
    if (obstacle) return renderDelete(ctx, await openDeletable(ctx), 409, obstacle);
    await removeUnused(ctx, filesHeldBy(resource, record));
    ctx.redirect(withQuery(ctx.urls.model(resource), { notice: 'deleted' }));
  });
}
