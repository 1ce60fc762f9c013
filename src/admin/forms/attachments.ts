import { buffer } from 'node:stream/consumers';
import type { Model } from 'sequelize';
import { formatBytes } from '../../support/text';
import { goneMessage, type KeptCard, withContent } from '../attachments/kept';
import { cardsOf, entriesOf, valueOfEntries } from '../attachments/stored';
import type { Uploads } from '../attachments/uploads';
import { fieldName, type FormBody } from '../http/body';
import type { RequestContext } from '../http/request-context';
import { digest } from '../http/signing';
import type { ResourceField } from '../models/fields';
import type { Resource } from '../models/resource';
import type { Edits } from './edits';
import { inputId } from './inputs';

/** Identifies an entry by its value, since its position may have changed while the form was open. */
function markOf(entry: unknown): string {
  return digest(Buffer.isBuffer(entry) ? 'bytes' : entry).slice(0, 16);
}

function entriesIn(field: ResourceField, record: Model | undefined): unknown[] {
  const value: unknown = record?.getDataValue(field.name);
  return field.file ? entriesOf(field.file, value) : value == null ? [] : [value];
}

/** The names of the inputs that take several files. */
export function listInputsOf(fields: ResourceField[]): string[] {
  return fields.filter(({ file }) => file?.list).map(({ name }) => fieldName('file', name));
}

/** Reads the form's uploads and removals for a file or BLOB attribute into `edits`. */
export async function readAttachment(
  ctx: RequestContext,
  form: FormBody,
  field: ResourceField,
  record: Model | undefined,
  uploads: Uploads,
  edits: Edits,
) {
  const before = entriesIn(field, record);
  const removed = form.all(fieldName('remove', field.name));
  const kept = before.filter((entry) => !removed.includes(markOf(entry)));
  const chosen = form.files(fieldName('file', field.name));
  const gone = chosen.find(({ open }) => !open);
  if (gone) return void edits.errors.set(field.name, goneMessage(ctx, gone));
  if (chosen.length === 0 && kept.length === before.length) return;
  edits.values[field.name] = field.file
    ? valueOfEntries(field, [...kept, ...chosen.map((upload) => uploads.plan(field, upload))])
    : chosen.length > 0
      ? await withContent(chosen[0], buffer)
      : null;
}

/** The view model for `views/partials/attachment.ejs`. */
export async function attachmentInput(
  ctx: RequestContext,
  form: FormBody,
  resource: Resource,
  field: ResourceField,
  keptFiles: KeptCard[],
  record?: Model,
) {
  const name = fieldName('file', field.name);
  const removeName = fieldName('remove', field.name);
  const entries = entriesIn(field, record);
  const multiple = Boolean(field.file?.list);
  const cards = record ? await cardsOf(ctx, resource, record, field) : [];
  return {
    id: inputId(field.name),
    name,
    removeName,
    label: field.label,
    multiple,
    maxBytes: ctx.site.maxUploadBytes,
    removable: multiple || field.nullable,
    files: cards.map((card) => {
      const mark = markOf(entries[card.index]);
      return { ...card, mark, removed: form.all(removeName).includes(mark) };
    }),
    kept: keptFiles.filter((file) => file.field === name),
    hint: `Up to ${formatBytes(ctx.site.maxUploadBytes)}.`,
  };
}
