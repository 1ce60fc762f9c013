import type { Model } from 'sequelize';
import { attachmentInput } from '../forms/attachments';
import { flagConflicts } from '../forms/edits';
import { inputId, inputOf } from '../forms/inputs';
import { linkPicker } from '../forms/links';
import { flagMissing, readRecordForm, type RecordForm, saveRecordForm } from '../forms/record-form';
import { Form } from '../http/body';
import { withQuery } from '../http/urls';
import type { Visit } from '../http/visit';
import { crumbsOf } from '../models/display';
import { idOf } from '../models/keys';
import type { Resource } from '../models/resource';

async function openSubject(visit: Visit): Promise<{ resource: Resource; record?: Model }> {
  if (visit.param('id') === undefined) {
    const resource = await visit.resource();
    await visit.access.require('create', resource);
    return { resource };
  }
  const { resource, record } = await visit.record();
  await visit.access.require('update', resource, record);
  return { resource, record };
}

async function renderForm(visit: Visit, state: RecordForm, status = 200, general?: string): Promise<void> {
  const { form, resource, record, edits } = state;
  const [inputs, attachments, links] = [[], [], []] as object[][];
  for (const slot of state.slots) {
    const needed = !record && !slot.field.nullable && slot.field.defaultValue === undefined;
    inputs.push({ ...(await inputOf(visit, form, slot, edits)), needed });
  }
  for (const field of state.attachments) {
    attachments.push({
      ...(await attachmentInput(visit, form, resource, field, record)),
      error: edits.errors.get(field.name),
    });
  }
  for (const change of state.links) {
    links.push({
      ...(await linkPicker(visit, form, resource, change, record)),
      error: edits.errors.get(change.association.name),
    });
  }

  const drawn = [
    ...state.slots.map(({ field }) => field.name),
    ...state.attachments.map(({ name }) => name),
    ...state.links.map(({ association }) => association.name),
  ];
  const errors = [...edits.errors].map(([name, message]) => ({
    text: `${resource.field(name)?.label ?? resource.relationLabel(name)}: ${message}`,
    href: drawn.includes(name) ? `#${inputId(name)}` : undefined,
  }));
  const back = record ? visit.urls.model(resource, idOf(resource, record)) : visit.urls.model(resource);
  const page = {
    ...crumbsOf(visit, resource, record),
    title: record ? `Edit “${resource.nameOf(record)}”` : `New ${resource.noun}`,
    action: `${back}/${record ? 'edit' : 'new'}`,
    cancelHref: back,
    submit: record ? 'Save changes' : `Create ${resource.noun}`,
    token: visit.csrf.token(),
    errors: general ? [{ text: general }, ...errors] : errors,
    inputs,
    attachments,
    links,
  };
  await visit.render('form', page, status);
}

export async function showForm(visit: Visit): Promise<void> {
  const { resource, record } = await openSubject(visit);
  await renderForm(visit, await readRecordForm(visit, new Form(), resource, record));
}

export async function saveForm(visit: Visit): Promise<void> {
  // Asked before the upload is taken, and read again after it, since an upload can take minutes.
  await openSubject(visit);
  await visit.withForm(async (form) => {
    const { resource, record } = await openSubject(visit);
    const state = await readRecordForm(visit, form, resource, record);
    const { edits } = state;
    if (form.refreshing) {
      edits.errors.clear();
      return renderForm(visit, state);
    }
    if (!record) flagMissing(state);
    if (edits.errors.size > 0) return renderForm(visit, state, 422);
    if (record && flagConflicts(edits, state.slots)) return renderForm(visit, state, 409);

    const outcome = await saveRecordForm(visit, state);
    if ('problems' in outcome) {
      const { status, fields, general } = outcome.problems;
      for (const [name, message] of fields) edits.errors.set(name, message);
      // The instance now holds the refused values, and the page must show the stored ones.
      return renderForm(visit, { ...state, record: (await openSubject(visit)).record }, status, general);
    }
    const id = idOf(resource, outcome.saved);
    const shown = (await visit.access.byIds(resource, [id])).size > 0;
    const notice = !shown ? 'unlisted' : record ? 'saved' : 'created';
    visit.redirect(withQuery(shown ? visit.urls.model(resource, id) : visit.urls.model(resource), { notice }));
  });
}
