import type { Model } from 'sequelize';
import { attemptKey } from '../duplicate/perform';
import { attachmentInput } from '../forms/attachments';
import { flagConflicts } from '../forms/edits';
import { inputId, inputOf } from '../forms/inputs';
import { linkPicker } from '../forms/links';
import { flagMissing, readRecordForm, type RecordForm, saveRecordForm } from '../forms/record-form';
import { fieldName, type Form } from '../http/body';
import { startingForm } from '../http/held-forms';
import type { Notice } from '../http/render';
import { randomToken } from '../http/signing';
import { withQuery } from '../http/urls';
import type { Visit } from '../http/request-context';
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

async function renderForm(
  visit: Visit,
  state: RecordForm,
  status = 200,
  { general, notice }: { general?: string; notice?: Notice } = {},
): Promise<void> {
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
    const picker = await visit.orElse(undefined, () => linkPicker(visit, form, resource, change, record));
    if (picker) links.push({ ...picker, error: edits.errors.get(change.association.name) });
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
  const back = record ? visit.urls.record(resource, record) : visit.urls.model(resource);
  // Back must bring back this very form, whose token makes a second sending harmless.
  if (!record) visit.res.setHeader('Cache-Control', 'private, no-cache');
  const page = {
    ...crumbsOf(visit, resource, record),
    title: record ? `Edit “${resource.nameOf(record)}”` : `New ${resource.noun}`,
    // Not a new record's own address: a browser drops its copy of a page that it posts to.
    action: record ? `${back}/edit` : `${back}/new?form=new`,
    cancelHref: back,
    isStored: record !== undefined,
    submit: record ? 'Save changes' : `Create ${resource.noun}`,
    token: visit.csrf.token(),
    formToken: form.get('token') || randomToken(),
    notice,
    errors: general ? [{ text: general }, ...errors] : errors,
    inputs,
    attachments,
    links,
  };
  await visit.render('form', page, status);
}

export async function showForm(visit: Visit): Promise<void> {
  const { resource, record } = await openSubject(visit);
  const { form, notice } = startingForm(visit);
  const state = await readRecordForm(visit, form, resource, record);
  state.edits.errors.clear();
  await renderForm(visit, state, 200, { notice });
}

async function showSaved(visit: Visit, resource: Resource, id: string, notice: string): Promise<void> {
  const shown = (await visit.access.byIds(resource, [id])).size > 0;
  const page = shown ? visit.urls.model(resource, id) : visit.urls.model(resource);
  visit.redirect(withQuery(page, { notice: shown || notice === 'repeated' ? notice : 'unlisted' }));
}

/** Saves the form, or shows it again. A new record is remembered under all the `keys`, and looked up by the first. */
async function save(visit: Visit, form: Form, keys: string[] = []): Promise<void> {
  const { resource, record } = await openSubject(visit);
  const { created } = visit.site.recent;
  const earlier = keys.length > 0 && created.get(keys[0]);
  if (earlier) return showSaved(visit, resource, earlier, 'repeated');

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
    return renderForm(visit, { ...state, record: (await openSubject(visit)).record }, status, { general });
  }
  const id = idOf(resource, outcome.saved);
  for (const key of keys) created.set(key, id);
  await showSaved(visit, resource, id, record ? 'saved' : 'created');
}

export async function saveForm(visit: Visit): Promise<void> {
  // Asked before the upload is taken, and read again after it, since an upload can take minutes.
  const { resource, record } = await openSubject(visit);
  await visit.withForm(async (form) => {
    if (record || !form.get('token')) return save(visit, form);
    // The content is part of the key: whoever goes back and changes the form wants another record.
    const keyOf = (digest: string) => attemptKey(visit, 'create', resource.name, digest);
    // Back may clear the ticks of links, and the form without them is still a repeat.
    const keys = [keyOf(form.digest()), keyOf(form.digest(fieldName('link', '')))];
    await visit.site.recent.inTurn(keys[1], () => save(visit, form, keys));
  });
}
