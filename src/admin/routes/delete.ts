import type { Model } from 'sequelize';
import { safeDestroy } from '../../model/safe-text';
import { filesHeldBy, removeUnused } from '../files/unused';
import { withQuery } from '../http/urls';
import type { Visit } from '../http/visit';
import { formatTotal } from '../access/access';
import { dependentsOf, type Effect } from '../models/dependents';
import { crumbsOf } from '../models/display';
import { idOf } from '../models/keys';
import type { Resource } from '../models/resource';
import { listOf } from '../words';

const EFFECTS: Record<Effect, string> = {
  deleted: 'Deleted too',
  unlinked: 'Unlinked, and kept',
  detached: 'Kept, and no longer linked',
  kept: 'Not deleted',
};

/** Deleting a record must not be a way to delete its children without the permission. */
async function consequencesOf(visit: Visit, resource: Resource, record: Model) {
  const { access } = visit;
  const lines = [];
  const refused = new Set<string>();
  for (const { association, target, where, effect, cascade } of await dependentsOf(visit, resource, record)) {
    for (const doomed of cascade) if (!(await access.can('delete', doomed))) refused.add(doomed.nouns);
    if (resource.hidden.has(association.name)) continue;
    const total = await access.total(target, where);
    const below = cascade.slice(1).map((doomed) => doomed.nouns);
    lines.push({
      label: resource.relationLabel(association.name),
      count: total.count > 0 ? formatTotal(total) : 'Not shown',
      effect: EFFECTS[effect] + (below.length > 0 ? `, with their ${listOf(below)}` : ''),
    });
  }
  const blocker = refused.size > 0 ? `That would delete ${listOf([...refused])} too, which you may not do.` : undefined;
  return { lines, blocker };
}

async function openDeletable(visit: Visit) {
  const { resource, record } = await visit.record();
  await visit.access.require('delete', resource, record);
  return { resource, record, ...(await consequencesOf(visit, resource, record)) };
}

function renderDelete(visit: Visit, subject: Awaited<ReturnType<typeof openDeletable>>, status = 200): Promise<void> {
  const { resource, record, lines, blocker } = subject;
  const back = visit.urls.model(resource, idOf(resource, record));
  const page = {
    ...crumbsOf(visit, resource, record),
    title: `Delete “${resource.nameOf(record)}”?`,
    noun: resource.noun,
    soft: Boolean(resource.model.options.paranoid),
    lines,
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
  const subject = await openDeletable(visit);
  const { resource, record } = subject;
  await visit.withForm(async () => {
    if (subject.blocker) return renderDelete(visit, subject, 403);
    try {
      await visit.site.cloner.transaction((transaction) => safeDestroy(record, { transaction }));
    } catch (error) {
      if ((error as Error).name !== 'SequelizeForeignKeyConstraintError') throw error;
      const blocker = 'Other records still depend on it. Delete those, or point them elsewhere, first.';
      return renderDelete(visit, { ...subject, blocker }, 409);
    }
    await removeUnused(visit, filesHeldBy(resource, record));
    visit.redirect(withQuery(visit.urls.model(resource), { notice: 'deleted' }));
  });
}
