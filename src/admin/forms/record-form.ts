import type { Model } from 'sequelize';
import { checkUpdate } from '../access/cascades';
import { dropKept, recallKept } from '../attachments/kept';
import { filesHeldBy } from '../attachments/stored';
import { awaitSharingCopies, removeUnused } from '../attachments/unused';
import { Uploads } from '../attachments/uploads';
import type { FormBody } from '../http/body';
import { HttpError } from '../http/errors';
import type { RequestContext } from '../http/request-context';
import { hasDefault, type ResourceField } from '../models/fields';
import type { Resource } from '../models/resource';
import { listInputsOf, readAttachment } from './attachments';
import { type Edits, readEdits } from './edits';
import { type LinkChange, readLinks, saveLinks } from './links';
import { placeNew, positionOf, positionSlot } from './position';
import { type Problems, problemsOf } from './problems';
import { blankSlot, isTyped, type Slot, slotOf } from './slots';
import { isRequired } from './values';

/** The state of the form that creates or edits a record. */
export interface RecordForm {
  form: FormBody;
  resource: Resource;
  /** Absent while creating. */
  record?: Model;
  slots: Slot[];
  attachments: ResourceField[];
  links: LinkChange[];
  edits: Edits;
  uploads: Uploads;
}

function slotsOf(fields: ResourceField[], record: Model | undefined): Slot[] {
  return fields.filter(isTyped).map((field) => (record ? slotOf(field, record) : blankSlot(field)));
}

export async function readRecordForm(
  ctx: RequestContext,
  form: FormBody,
  resource: Resource,
  record?: Model,
): Promise<RecordForm> {
  const fields = await ctx.access.editable(resource, record ? 'stored' : 'new');
  const position = record ? undefined : await positionOf(ctx, resource);
  const slots = slotsOf(fields, record).map((slot) => (slot.field.name === position ? positionSlot(slot) : slot));
  const attachments = fields.filter((field) => !isTyped(field));
  const edits = await readEdits(ctx, form, slots, resource, record);
  const refusals = record ? await checkUpdate(ctx, resource, record, Object.keys(edits.values)) : [];
  for (const [name, refusal] of refusals) edits.errors.set(name, refusal);
  const uploads = new Uploads(ctx);
  await recallKept(ctx, form, listInputsOf(attachments));
  for (const field of attachments) await readAttachment(ctx, form, field, record, uploads, edits);
  const links = await readLinks(ctx, form, resource, edits, record);
  return { form, resource, record, slots, attachments, links, edits, uploads };
}

/** If the form already has errors, also flags its empty required fields, so that the user sees all errors at once. */
export function flagMissing({ slots, attachments, edits }: RecordForm): void {
  if (edits.errors.size === 0) return;
  for (const field of [...slots.map((slot) => slot.field), ...attachments]) {
    const given = Object.hasOwn(edits.values, field.name) || edits.errors.has(field.name);
    if (!given && isRequired(field) && !hasDefault(field)) edits.errors.set(field.name, 'This is required.');
  }
}

function linkProblems(ctx: RequestContext, { association, target }: LinkChange, error: unknown): Problems | undefined {
  const pivot = ctx.site.resource(association.through!.model.name);
  const problems = problemsOf(pivot, error);
  if (!problems) return undefined;
  const reasons = [...problems.fields].map(([name, message]) => `${pivot.field(name)?.label}: ${message}`);
  const message = [`A link to one of the ${target.nouns} could not be saved.`, ...reasons, problems.general ?? '']
    .join(' ')
    .trim();
  return { status: problems.status, fields: new Map([[association.name, message]]) };
}

/** Sequelize would insert NULL for a key that has no value, and so override the database's default. */
function fieldsToInsert({ keyFields, model }: Resource, row: Model): string[] | undefined {
  const left = keyFields.filter(
    ({ name, automatic, hasDatabaseDefault }) => hasDatabaseDefault && !automatic && row.getDataValue(name) == null,
  );
  if (left.length === 0) return undefined;
  return Object.keys(model.getAttributes()).filter((name) => !left.some((field) => field.name === name));
}

/** Saves the values, the links and the uploads, or none of them. */
export async function saveRecordForm(
  ctx: RequestContext,
  state: RecordForm,
): Promise<{ saved: Model } | { problems: Problems }> {
  const { resource, record, links, edits, uploads } = state;
  const held = record ? filesHeldBy(resource, record) : [];
  const givenUp = held.filter(({ file }) => Object.hasOwn(edits.values, file.attribute));
  const saved = record ?? resource.model.build(await ctx.access.fixedValues(resource));
  let [committed, linking] = [false, undefined as LinkChange | undefined];
  try {
    for (const [name, value] of Object.entries(edits.values)) saved.set(name, value);
    await uploads.write();
    await ctx.site.cloner.writeRecord(resource.model, saved, 'save', async (transaction) => {
      transaction.afterCommit(() => void (committed = true));
      if (givenUp.length > 0) await awaitSharingCopies(ctx, resource, saved, transaction);
      if (!record) await placeNew(ctx, resource, saved, edits, transaction);
      await saved.save({ transaction, fields: record ? undefined : fieldsToInsert(resource, saved) });
      await ctx.access.requireInScope(resource, saved, transaction);
      for (linking of links) await saveLinks(ctx, saved, linking, transaction);
    });
  } catch (error) {
    if (!committed) await uploads.undo();
    if (error instanceof HttpError)
      return { problems: { status: error.status, fields: new Map(), general: error.message } };
    const problems = linking ? linkProblems(ctx, linking, error) : problemsOf(resource, error);
    if (problems) return { problems };
    ctx.report(error);
    const general = 'The server could not finish saving. The cause is in its log.';
    return { problems: { status: 500, fields: new Map(), general } };
  }
  await dropKept(ctx, state.form.uploads);
  await removeUnused(ctx, givenUp);
  return { saved };
}
