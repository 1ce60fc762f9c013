import type { Model, Transaction, WhereOptions } from 'sequelize';
import type { CloneResult, Preview, PreviewFile } from '../../index';
import { entriesOf, ownVariants, valueOfEntries } from '../attachments/stored';
import type { Uploads } from '../attachments/uploads';
import { type CopyRequest, nodesOf, type Review } from '../duplicate/review';
import { fieldName, type FormBody } from '../http/body';
import type { RequestContext } from '../http/request-context';
import { digest } from '../http/signing';
import { readableRows } from '../messages/notes';
import type { ResourceField } from '../models/fields';
import { idOfKey, parseId } from '../models/keys';
import { ruleAt } from './switches';

/** A file of the copy that an upload replaces. */
export interface Swap {
  file: PreviewFile;
  field: ResourceField;
  entry: string;
}

interface Previewed {
  request: CopyRequest;
  reviewed: Review;
}

/** Files can be replaced only in a single copy, because several copies would share the one upload. */
export const isOneCopy = ({ times = 1 }: CopyRequest['options']) => times === 1;

/** The root record's single-file attributes. They are replaced through `set`, which also works in the background. */
export function ownFileFields({ resource, records, archive, options }: CopyRequest): ResourceField[] {
  return records.length === 1 && !archive && !options.into && isOneCopy(options)
    ? resource.editable('new').filter((field) => field.file && !field.file.list)
    : [];
}

/** The attribute value for the form's upload. A live refresh sends no file, so it gets a placeholder. */
export function chosenEntry(form: FormBody, name: string, field: ResourceField, uploads: Uploads): string | undefined {
  const upload = form.files(name).at(-1);
  if (upload) return uploads.plan(field, upload);
  return form.refreshing && form.all('chosen').includes(name) ? field.file!.fromKey('uploads/new') : undefined;
}

export function swapName({ model, sourceKey, attribute, index }: PreviewFile): string {
  return fieldName('file', digest(model, sourceKey, attribute, index).slice(0, 16));
}

/** The file's field, if a form may replace this file. The caller must also check that the row is readable. */
export function swappableField(
  ctx: RequestContext,
  { request, reviewed }: Previewed,
  file: PreviewFile,
): ResourceField | undefined {
  if (reviewed.background || !isOneCopy(request.options) || file.action === 'clear' || file.variantOf !== undefined)
    return undefined;
  return ctx.site
    .resource(file.model)
    .editable('new')
    .find((field) => field.file && field.name === file.attribute);
}

export async function readSwaps(
  ctx: RequestContext,
  form: FormBody,
  previewed: Previewed,
  uploads: Uploads,
): Promise<Swap[]> {
  const names = new Set([...form.fileFields, ...form.all('chosen')]);
  const files = names.size > 0 ? previewed.reviewed.preview.files.filter((file) => names.has(swapName(file))) : [];
  const rowOf = await readableRows(
    ctx,
    files.map(({ model, sourceKey }) => ({ model, key: sourceKey })),
  );
  return files.flatMap((file) => {
    const field = rowOf(file.model, file.sourceKey) && swappableField(ctx, previewed, file);
    const entry = field && chosenEntry(form, swapName(file), field, uploads);
    return field && entry ? { file, field, entry } : [];
  });
}

/** Allows missing files in each attribute where all of them have a replacement. Returns whether any was allowed. */
export function excuseMissing({ options }: CopyRequest, preview: Preview, swaps: Swap[]): boolean {
  const replaced = new Set(swaps.map((swap) => swap.file));
  const excused = [...replaced].filter(
    ({ missing, model, attribute }) =>
      missing &&
      preview.files.every(
        (file) => !file.missing || file.model !== model || file.attribute !== attribute || replaced.has(file),
      ),
  );
  for (const { model, attribute } of excused) {
    for (const node of nodesOf(preview.tree).filter((node) => node.model === model && node.action === 'copy')) {
      const rule = ruleAt(options, node.path);
      if (rule) rule.files = { ...(rule.files as object), [attribute]: { missing: 'keep' } };
    }
  }
  return excused.length > 0;
}

/** Puts the upload on the copied row. Returns the storage key of the copied file that is now unused, if any. */
async function applySwap(
  ctx: RequestContext,
  results: CloneResult[],
  { file, field, entry }: Swap,
  transaction: Transaction,
) {
  const resource = ctx.site.resource(file.model);
  const copyKey = results.map((result) => result.copyOf(file.model, file.sourceKey)).find((key) => key !== undefined);
  if (copyKey === undefined) throw new Error(`The copy holds no ${resource.name} to put an uploaded file on.`);
  const where = parseId(resource, idOfKey(resource, copyKey)) as WhereOptions;
  const options = { where, transaction, hooks: false, paranoid: false };
  const copy: Model = await resource.unscoped.findOne({ ...options, attributes: [field.name], rejectOnEmpty: true });
  const entries = [...entriesOf(field.file!, copy.getDataValue(field.name))];
  const [before] = entries.splice(file.index, 1, entry);
  await resource.unscoped.update({ [field.name]: valueOfEntries(field, entries) }, { ...options, silent: true });
  const key = typeof before === 'string' ? field.file!.toKey(before) : null;
  return file.action === 'copy' && !file.missing && key !== file.key ? key : null;
}

/** Rules apply to models and not to single rows, so files are replaced on the copied rows, before the commit. */
export async function duplicateWithSwaps(
  ctx: RequestContext,
  { records, options }: CopyRequest,
  swaps: Swap[],
): Promise<CloneResult[]> {
  const { cloner } = ctx.site;
  if (swaps.length === 0) return cloner.duplicateMany(records, options);
  const spare = new Map<Swap, string | null>();
  const results = await cloner.transaction(async (transaction) => {
    const copies = await cloner.duplicateMany(records, { ...options, transaction });
    for (const swap of copies[0].replayed ? [] : swaps)
      spare.set(swap, await applySwap(ctx, copies, swap, transaction));
    return copies;
  });
  for (const [{ field }, key] of spare) {
    if (key === null) continue;
    await field
      .file!.storage!.delete([key, ...ownVariants(field.file!, key)])
      .catch((error: unknown) => ctx.report(error));
  }
  return results;
}
