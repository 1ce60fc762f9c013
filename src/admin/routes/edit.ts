import type { Model } from 'sequelize';
import { keepFiles } from '../attachments/kept';
import { attemptKey } from '../duplicate/perform';
import { attachmentInput } from '../forms/attachments';
import { newChildForm } from '../forms/children';
import { renderDeleted } from '../forms/deleted';
import { flagConflicts } from '../forms/edits';
import { inputId, inputOf } from '../forms/inputs';
import { linkPicker } from '../forms/links';
import { flagMissing, readRecordForm, type RecordForm, saveRecordForm } from '../forms/record-form';
import { fieldName, type FormBody } from '../http/body';
import { HttpError } from '../http/errors';
import { startingForm } from '../http/held-forms';
import type { Notice } from '../http/render';
import type { RequestContext } from '../http/request-context';
import { randomToken } from '../http/signing';
import { withQuery } from '../http/urls';
import { crumbsOf } from '../models/display';
import { hasDefault } from '../models/fields';
import { idOf } from '../models/keys';
import type { Resource } from '../models/resource';

async function openSubject(ctx: RequestContext): Promise<{ resource: Resource; record?: Model }> {
  if (ctx.param('id') === undefined) {
    const resource = await ctx.resource();
    await ctx.access.require('create', resource);
    if (resource.whyNoNewForm) throw new HttpError(409, 'no_form', resource.whyNoNewForm);
    return { resource };
  }
  const { resource, record } = await ctx.record();
  await ctx.access.require('update', resource, record);
  return { resource, record };
}

/** Runs `work`. If the edited record is not found, shows what was entered, which an error page would lose. */
async function unlessDeleted(ctx: RequestContext, form: FormBody, work: () => Promise<void>): Promise<void> {
  try {
    await work();
  } catch (error) {
    if (!isRecordMissing(ctx, error)) throw error;
    await renderDeleted(ctx, form, await ctx.resource());
  }
}

function isRecordMissing(ctx: RequestContext, error: unknown): boolean {
  return ctx.param('id') !== undefined && error instanceof HttpError && error.status === 404;
}

async function renderForm(
  ctx: RequestContext,
  state: RecordForm,
  status = 200,
  { general, notice }: { general?: string; notice?: Notice } = {},
): Promise<void> {
  const { form, resource, record, edits } = state;
  const [inputs, attachments, links] = [[], [], []] as object[][];
  for (const slot of state.slots) {
    const needed = !record && !slot.field.nullable && !hasDefault(slot.field);
    inputs.push({ ...(await inputOf(ctx, form, slot, edits)), needed });
  }
  const kept = await keepFiles(ctx, form);
  for (const field of state.attachments) {
    attachments.push({
      ...(await attachmentInput(ctx, form, resource, field, kept, record)),
      error: edits.errors.get(field.name),
    });
  }
  for (const change of state.links) {
    const picker = await ctx.orElse(undefined, () => linkPicker(ctx, form, resource, change, record));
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
  const back = record ? ctx.urls.record(resource, record) : ctx.urls.model(resource);
  // The Back button must restore this same form, whose token makes a resubmission harmless.
  if (!record) ctx.res.setHeader('Cache-Control', 'private, no-cache');
  const page = {
    ...crumbsOf(ctx, resource, record),
    title: record ? `Edit “${resource.nameOf(record)}”` : `New ${resource.noun}`,
    // The create form posts to a different URL, because a browser evicts a page from its cache when it posts to it.
    action: record ? `${back}/edit` : `${back}/new?form=new`,
    cancelHref: (!record && ctx.origin.parentHref()) || back,
    isStored: record !== undefined,
    submit: record ? 'Save changes' : `Create ${resource.noun}`,
    token: ctx.csrf.token(),
    formToken: form.get('token') || randomToken(),
    notice,
    errors: general ? [{ text: general }, ...errors] : errors,
    inputs,
    attachments,
    links,
  };
  await ctx.render('form', page, status);
}

async function showStartingForm(ctx: RequestContext, form: FormBody, notice?: Notice): Promise<void> {
  const { resource, record } = await openSubject(ctx);
  const child = record || form.refreshing ? undefined : await newChildForm(ctx, resource);
  const state = await readRecordForm(ctx, child ?? form, resource, record);
  state.edits.errors.clear();
  await renderForm(ctx, state, 200, { notice });
}

export async function showForm(ctx: RequestContext): Promise<void> {
  const { form, notice } = startingForm(ctx);
  const show = () => showStartingForm(ctx, form, notice);
  await (form.refreshing ? unlessDeleted(ctx, form, show) : show());
}

async function showSaved(ctx: RequestContext, resource: Resource, id: string, notice: string): Promise<void> {
  const shown = (await ctx.access.byIds(resource, [id])).size > 0;
  const parentHref =
    shown && notice !== 'saved' && ctx.origin.parentHref(notice === 'created' ? 'added' : 'added-before');
  if (parentHref) return ctx.redirect(parentHref);
  const page = shown ? ctx.urls.model(resource, id) : ctx.urls.model(resource);
  ctx.redirect(withQuery(page, { notice: shown || notice === 'repeated' ? notice : 'unlisted' }));
}

/** Saves the form, or shows it again. A new record is remembered under all the `keys`, and looked up by the first. */
async function save(ctx: RequestContext, form: FormBody, keys: string[] = []): Promise<void> {
  const { resource, record } = await openSubject(ctx);
  const { created } = ctx.site.recent;
  const earlier = keys.length > 0 && created.get(keys[0]);
  if (earlier) return showSaved(ctx, resource, earlier, 'repeated');

  const state = await readRecordForm(ctx, form, resource, record);
  const { edits } = state;
  if (form.refreshing) {
    edits.errors.clear();
    return renderForm(ctx, state);
  }
  if (!record) flagMissing(state);
  if (edits.errors.size > 0) return renderForm(ctx, state, form.hasTooLargeFile ? 413 : 422);
  if (record && flagConflicts(edits, state.slots)) return renderForm(ctx, state, 409);

  const outcome = await saveRecordForm(ctx, state);
  if ('problems' in outcome) {
    const { status, fields, general } = outcome.problems;
    for (const [name, message] of fields) edits.errors.set(name, message);
    // The instance now holds the refused values, and the page must show the stored ones.
    return renderForm(ctx, { ...state, record: (await openSubject(ctx)).record }, status, { general });
  }
  const id = idOf(resource, outcome.saved);
  for (const key of keys) created.set(key, id);
  // Only PostgreSQL returns a key that came from the column's default.
  if (resource.keyFields.some(({ name }) => outcome.saved.getDataValue(name) == null))
    return ctx.redirect(ctx.origin.parentHref('added') ?? withQuery(ctx.urls.model(resource), { notice: 'created' }));
  await showSaved(ctx, resource, id, record ? 'saved' : 'created');
}

export async function saveForm(ctx: RequestContext): Promise<void> {
  // Check the permission before accepting uploads. `save` reloads the record, since an upload can take minutes.
  const resource = await ctx.resource();
  await openSubject(ctx).catch(async (error: unknown) => {
    if (!isRecordMissing(ctx, error) || !(await ctx.access.can('update', resource))) throw error;
  });
  await ctx.withForm(async (form) => {
    if (ctx.param('id') !== undefined || !form.get('token')) return unlessDeleted(ctx, form, () => save(ctx, form));
    // The content is part of the key: a user who goes back and changes the form wants another record.
    const keyOf = (digest: string) => attemptKey(ctx, 'create', resource.name, digest);
    // The Back button may clear the link checkboxes, so the same form without them also counts as a repeat.
    const keys = [keyOf(form.digest()), keyOf(form.digest(fieldName('link', '')))];
    await ctx.site.recent.serialized(keys[1], () => save(ctx, form, keys));
  });
}
