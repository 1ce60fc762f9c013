import { reviewDeletion } from '../access/cascades';
import { fingerprintOf, renderDelete } from '../deletion/page';
import { performDeletion, type Subject } from '../deletion/perform';
import { filesHeldBy } from '../attachments/stored';
import { removeUnused } from '../attachments/unused';
import { withQuery } from '../http/urls';
import type { Visit } from '../http/request-context';

async function openDeletable(visit: Visit): Promise<Subject> {
  const { resource, record } = await visit.record();
  await visit.access.require('delete', resource, record);
  return { resource, record, deletion: await reviewDeletion(visit, resource, record) };
}

export async function showDelete(visit: Visit): Promise<void> {
  await renderDelete(visit, await openDeletable(visit));
}

export async function confirmDelete(visit: Visit): Promise<void> {
  await visit.record();
  await visit.withForm(async (form) => {
    // Only now, since a form can be slow to arrive, and rows may be added meanwhile.
    const subject = await openDeletable(visit);
    const { resource, record } = subject;
    if (subject.deletion.refusal) return renderDelete(visit, subject, 403);
    // A program may post to this route without having read the page.
    const shown = form.get('fingerprint');
    if (shown !== undefined && shown !== fingerprintOf(subject)) return renderDelete(visit, subject, 409, 'stale');

    const obstacle = await performDeletion(visit, subject);
    if (obstacle) return renderDelete(visit, await openDeletable(visit), 409, obstacle);
    await removeUnused(visit, filesHeldBy(resource, record));
    visit.redirect(withQuery(visit.urls.model(resource), { notice: 'deleted' }));
  });
}
