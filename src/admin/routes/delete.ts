import { safeDestroy } from '../../model/safe-text';
import { reviewDeletion } from '../access/cascades';
import { filesHeldBy } from '../files/stored';
import { removeUnused } from '../files/unused';
import { withQuery } from '../http/urls';
import type { Visit } from '../http/visit';
import { dependentLines } from '../models/dependents';
import { crumbsOf } from '../models/display';

async function openDeletable(visit: Visit) {
  const { resource, record } = await visit.record();
  await visit.access.require('delete', resource, record);
  return { resource, record, deletion: await reviewDeletion(visit, resource, record) };
}

type Subject = Awaited<ReturnType<typeof openDeletable>>;

async function renderDelete(
  visit: Visit,
  subject: Subject,
  status = 200,
  blocker = subject.deletion.refusal,
): Promise<void> {
  const { resource, record, deletion } = subject;
  const back = visit.urls.record(resource, record);
  const page = {
    ...crumbsOf(visit, resource, record),
    title: `Delete “${resource.nameOf(record)}”?`,
    noun: resource.noun,
    soft: Boolean(resource.model.options.paranoid),
    lines: await dependentLines(visit, resource, record, deletion),
    blocker,
    action: `${back}/delete`,
    cancelHref: back,
    token: visit.csrf.token(),
  };
  return visit.render('delete', page, status);
}

export async function showDelete(visit: Visit): Promise<void> {
  await renderDelete(visit, await openDeletable(visit));
}

export async function confirmDelete(visit: Visit): Promise<void> {
  await visit.record();
  await visit.withForm(async () => {
    // Only now, since a form can be slow to arrive, and rows may be added meanwhile.
    const subject = await openDeletable(visit);
    const { resource, record } = subject;
    if (subject.deletion.refusal) return renderDelete(visit, subject, 403);
    try {
      await visit.site.cloner.transaction((transaction) => safeDestroy(record, { transaction }));
    } catch (error) {
      if ((error as Error).name !== 'SequelizeForeignKeyConstraintError') throw error;
      const blocker = 'Other records still depend on it. Delete those, or point them elsewhere, first.';
      return renderDelete(visit, subject, 409, blocker);
    }
    await removeUnused(visit, filesHeldBy(resource, record));
    visit.redirect(withQuery(visit.urls.model(resource), { notice: 'deleted' }));
  });
}
