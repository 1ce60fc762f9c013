import pMap from 'p-map';
import { modelNamed } from '../../rules/merge-references';
import type { UploadedFile } from '../../rules/options';
import { groupBy } from '../../support/collections';
import { failure, invalidRules, shown } from '../../support/errors';
import { nameRow } from '../../support/text';
import { isTooLong } from '../cells/encode';
import { keyCells } from '../cells/keys';
import { storageError } from '../file-journal/stores';
import { addressing, parseValue, shapeOf, withItems } from '../file-journal/value';
import type { Context } from '../plan/context';
import type { FileCopy, Holder } from '../plan/data/files';
import { RowFinder } from '../plan/keys/row-finder';
import { load } from '../plan/source/cells';
import { forManyListeners } from '../../support/signals';

function misplaced({ model, key, attribute }: UploadedFile, why: string) {
  const problem = `"uploads" has a file for the ${attribute} of ${nameRow({ model, key })}, but ${why}.`;
  return invalidRules(problem, { model, key, attribute });
}

function holderOf({ plan, request }: Context, upload: UploadedFile): Holder {
  const rows = plan.findRows(modelNamed(request.models, upload.model, '"uploads"'));
  const found = rows ? new RowFinder(rows, rows.keyFields).findKey(keyCells(rows.keyNames, upload.key)) : -1;
  if (!rows || found < 0) throw misplaced(upload, 'that row is not copied. Check its key');
  const { copy } = upload;
  if (rows.isRepeated && copy === undefined)
    throw misplaced(upload, 'several copies would share it. Give each its own file, and say whose with "copy"');
  const row = rows.inCopy(rows.originalOf(found), copy ?? 0);
  if (copy && (copy >= request.destination.times || rows.indexAt(row) !== copy))
    throw misplaced(upload, `that row has no copy number ${copy}. They are counted from 0`);
  const { model, files } = rows.visits[row].rules;
  const rule = [...files.values()].find(({ attribute, path }) => attribute === upload.attribute && path.length === 0);
  if (!rule) throw misplaced(upload, 'that is no file attribute. Declare it under "files"');
  const field = rows.field(model, rule.attribute);
  return { rows, row, field, rule, form: shapeOf(field.source, rows.attributeAt(field, row), rule) };
}

/** Puts the upload into the copy's attribute, unless `set` has already done that. */
async function place(context: Context, upload: UploadedFile): Promise<Omit<FileCopy, 'info'>> {
  const holder = holderOf(context, upload);
  const { rows, row, field, rule, form } = holder;
  const { value: item, index = 0 } = upload;
  const key = addressing(rule).toKey(item);
  if (key === null) throw misplaced(upload, 'its value names no file in the storage. Give what the attribute holds');
  await load(context.source, rows, [field], [row]);
  const cell = field.value(row) ?? null;
  const items = parseValue(form, cell)?.items ?? [];
  if (items[index] !== item) {
    if (index >= items.length) throw misplaced(upload, 'the source has no file there. Give it with "set" too');
    const written = withItems(form, cell, new Map([[index, item]]));
    if (isTooLong(field.target, written.cell)) throw misplaced(upload, 'its value is too long. Use a shorter key');
    rows.edit(field, row, { origin: 'file', paths: field.edits[row]?.paths, ...written });
  }
  const { target } = context.request.stores.pair(rule, rows.subject(row, field));
  return { holder, index, source: target, from: key, target, to: key, item, chosen: false };
}

/**
 * Replaces planned files by the call's `uploads`. This runs after the fingerprint is checked, because the preview
 * showed the source's files.
 */
export async function placeUploads(context: Context): Promise<void> {
  const { plan, request } = context;
  const placed = await pMap(request.options.uploads ?? [], (upload) => place(context, upload), { concurrency: 1 });
  if (placed.length === 0) return;
  for (const [, files] of groupBy(placed, ({ target }) => target)) {
    const [, shared] = [...groupBy(files, ({ to }) => to).values()].find(({ length }) => length > 1) ?? [];
    if (shared)
      throw misplaced(
        request.options.uploads![placed.indexOf(shared)],
        'another row has it too. Store it once for each',
      );
  }
  const look = async (file: Omit<FileCopy, 'info'>): Promise<FileCopy> => {
    const subject = file.holder.rows.subject(file.holder.row, file.holder.field);
    const info = await file.target
      .stat(file.to, { signal: forManyListeners(request.options.signal) })
      .catch((error: unknown) => {
        throw storageError(error, subject);
      });
    if (!info) throw failure({ reason: 'not_in_store', ...subject, values: shown(file.to) });
    return { ...file, info };
  };
  plan.uploads = await pMap(placed, look, { concurrency: request.stores.concurrency });
  const isReplaced = ({ holder: { field, row }, index }: FileCopy) =>
    placed.some((file) => file.holder.field === field && file.holder.row === row && file.index === index);
  plan.fileCopies = plan.fileCopies.filter((copy) => !isReplaced(copy));
}
