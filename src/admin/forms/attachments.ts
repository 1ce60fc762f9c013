import { readFile } from 'node:fs/promises';
import type { Model } from 'sequelize';
import { formatBytes } from '../../support/text';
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

/** Reads the form's uploads and removals for a file or BLOB attribute into `edits`. */
export async function readAttachment(
  form: FormBody,
  field: ResourceField,
  record: Model | undefined,
  uploads: Uploads,
  edits: Edits,
) {
  const before = entriesIn(field, record);
  const removed = form.all(fieldName('remove', field.name));
  const kept = before.filter((entry) => !removed.includes(markOf(entry)));
  const chosen = form.files(fieldName('file', field.name)).slice(field.file?.list ? 0 : -1);
  if (chosen.length === 0 && kept.length === before.length) return;
  edits.values[field.name] = field.file
    ? valueOfEntries(field, [...kept, ...chosen.map((upload) => uploads.plan(field, upload))])
    : chosen.length > 0
      ? await readFile(chosen[0].path)
      : null;
}

function uploadHint(ctx: RequestContext, form: FormBody, name: string): string {
  const [lost] = form.files(name);
  const limit = `Up to ${formatBytes(ctx.site.maxUploadBytes)}.`;
  return lost ? `Choose “${lost.name}” again: a browser doesn’t keep a file when a form comes back. ${limit}` : limit;
}

/** The view model for `views/partials/attachment.ejs`. */
export async function attachmentInput(
  ctx: RequestContext,
  form: FormBody,
  resource: Resource,
  field: ResourceField,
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
    hint: uploadHint(ctx, form, name),
  };
}
