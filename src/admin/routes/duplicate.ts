import { requireDuplicable } from '../access/copies';
import { confirm } from '../duplicate/confirm';
import { readDraft } from '../choices/preview-form';
import { attemptKey } from '../duplicate/perform';
import { renderPreview } from '../preview/page';
import { openTicked, type Sources } from '../choices/sources';
import { startingForm } from '../http/held-forms';
import type { Visit } from '../http/request-context';
import { idOf } from '../models/keys';

async function openSources(visit: Visit, ticked: string[]): Promise<Sources> {
  const sources = await openTicked(visit, ticked, ['duplicate', 'duplicated']);
  await requireDuplicable(visit, sources.resource, sources.records);
  return sources;
}

export async function showPreview(visit: Visit): Promise<void> {
  const { form, notice } = startingForm(visit);
  const sources = await openSources(visit, [...form.all('id'), ...visit.query.getAll('id')]);
  await renderPreview(visit, await readDraft(visit, sources, form), 200, notice);
}

export async function confirmDuplicate(visit: Visit): Promise<void> {
  // Asked before any upload is taken.
  await visit.access.require('create', await visit.resource());
  await visit.withForm(async (form) => {
    const sources = await openSources(visit, form.all('id'));
    if (form.refreshing) return renderPreview(visit, await readDraft(visit, sources, form));
    const { resource, records } = sources;
    const ids = records.map((record) => idOf(resource, record));
    await confirm(visit, form, sources, attemptKey(visit, 'form', resource.name, ids, form.get('token')));
  });
}
