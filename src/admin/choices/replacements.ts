import { keyOf } from '../../db/sequelize/keys';
import type { CloneManyOptions, Preview, PreviewFile } from '../../index';
import { groupBy } from '../../support/collections';
import type { Uploads } from '../attachments/uploads';
import { type CopyRequest, nodesOf, type Review } from '../duplicate/review';
import { fieldName, type FormBody } from '../http/body';
import type { RequestContext } from '../http/request-context';
import { digest } from '../http/signing';
import { readableRows } from '../messages/notes';
import type { ResourceField } from '../models/fields';
import type { SourceArchive } from './sources';
import { ruleAt } from './switches';

/** A file of the copy that an upload replaces. */
export interface Swap {
  file: PreviewFile;
  field: ResourceField;
  entry: string;
  /** Which of the copies of a series gets this entry. */
  copy: number;
}

export const isOneCopy = ({ times = 1 }: CopyRequest['options']) => times === 1;

/** The root record's single-file attributes. They are replaced through `setEach`, so the source need not have a file. */
export function ownFileFields({ resource, records, archive, options }: CopyRequest): ResourceField[] {
  return records.length === 1 && !archive && !options.into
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
  file: PreviewFile,
  archive?: SourceArchive,
): ResourceField | undefined {
  // An import clears a file that its archive lacks, which leaves nothing to replace.
  if (archive && file.missing) return undefined;
  if (file.action === 'clear' || file.variantOf !== undefined) return undefined;
  return ctx.site
    .resource(file.model)
    .editable('new')
    .find((field) => field.file && field.name === file.attribute);
}

export async function readSwaps(
  ctx: RequestContext,
  form: FormBody,
  { preview }: Review,
  uploads: Uploads,
  archive?: SourceArchive,
): Promise<Swap[]> {
  const names = new Set([...form.fileFields, ...form.all('chosen')]);
  const files = names.size > 0 ? preview.files.filter((file) => names.has(swapName(file))) : [];
  const rowOf = await readableRows(
    ctx,
    files.map(({ model, sourceKey }) => ({ model, key: sourceKey })),
    archive,
  );
  // A series lists a file once for each copy, and each copy gets a stored file of its own.
  const repeats = [...groupBy(files, swapName).values()].flatMap((same) => same.map((file, copy) => ({ file, copy })));
  return repeats.flatMap(({ file, copy }) => {
    const field = rowOf(file.model, file.sourceKey) && swappableField(ctx, file, archive);
    const entry = field && chosenEntry(form, swapName(file), field, uploads);
    return field && entry ? { file, field, entry, copy } : [];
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

/** The form's uploads as the cloner's option, which puts each on its row's copy and lets an undo delete it. */
export function uploadsOf(request: CopyRequest, uploads: Uploads, swaps: Swap[]): CloneManyOptions['uploads'] {
  const { resource, records, options } = request;
  const own = ownFileFields(request).flatMap(({ name }) => {
    const holder = { model: resource.name, key: keyOf(records[0]), attribute: name };
    return (options.setEach?.[name] ?? []).flatMap((value, copy) =>
      uploads.has(value) ? { ...holder, value, copy } : [],
    );
  });
  const swapped = swaps.map(({ file: { model, sourceKey, attribute, index }, entry, copy }) => {
    return { model, key: sourceKey, attribute, index, value: entry, copy };
  });
  return [...own, ...swapped];
}
