import type { Cell } from '../../../db/dialects/schema';
import { shown } from '../../../support/errors';
import { letOthersRun } from '../../../support/pace';
import { isTooLong } from '../../cells/encode';
import { freshKeys, isUsableKey } from '../../file-journal/keys';
import { storageFacts } from '../../file-journal/stores';
import { addressing, type FileValue, withItems } from '../../file-journal/value';
import { tooLarge } from '../checks/limits';
import type { Context } from '../context';
import type { FileCopy, FileDecision, Holder } from '../data/files';
import { isScopedImport } from '../source/scoped-import';
import { findHolders, lookAt, type Looks } from './find';
import { warnOfSplitFiles } from './split';
import { nameVariant, variantsOf } from './variants';

/** Decides what happens to each file, and gives the copies their new keys. */
export async function planFiles(context: Context): Promise<void> {
  const holders = await findHolders(context);
  const looks = await lookAt(context, holders);
  for (const [holder, value] of holders) {
    planHolder(context, holder, value, looks);
    await letOthersRun();
  }
  warnOfSplitFiles(context.plan);
  if (context.plan.bytes > context.request.limits.bytes) throw tooLarge(context, 'bytes');
}

function planHolder(context: Context, holder: Holder, value: FileValue, looks: Looks): void {
  const { rows, row, field, rule, form } = holder;
  const { stores } = context.request;
  const subject = rows.subject(row, field);
  const { notices } = context.plan;
  const about = (key: string) => ({ ...subject, values: shown(key) });
  const { toKey, fromKey } = addressing(rule);
  const copies: FileCopy[] = [];
  const variants: FileCopy[] = [];
  const changes = new Map<number, string | null>();

  value.items.forEach((item, index) => {
    if (!item) return;
    let action: FileDecision['action'] = rule.mode ?? 'copy';
    const from = toKey(item);
    if (from === null) {
      if (action === 'clear') changes.set(index, null);
      if (action === 'copy') notices.warn({ reason: 'foreign_file', ...about(item) });
      return;
    }
    const look = looks.get(stores.find(rule)!)?.get(from);
    const info = look && 'info' in look ? look.info : undefined;
    let own: FileCopy[] = [];
    if (action === 'copy' && info) {
      const chosen = rule.key !== undefined;
      const copy = { holder, index, ...stores.pair(rule, subject), from, info, to: '', item, chosen };
      own = variantsOf(context, copy, looks);
      copies.push(copy);
      variants.push(...own);
    } else if (action === 'copy' && look && 'error' in look) {
      notices.block(storageFacts(look.error, subject), look.error);
    } else if (action === 'copy' && (rule.missing ?? 'fail') === 'fail') {
      notices.block({ reason: 'file_missing', ...about(from) });
    } else if (action === 'copy') {
      action = rule.missing === 'clear' ? 'clear' : 'share';
      notices.warn({ reason: action === 'clear' ? 'missing_file_cleared' : 'missing_file_kept', ...about(from) });
    }
    if (action === 'clear') changes.set(index, null);
    if (context.purpose !== 'preview') return;
    const decision = { holder, index, key: from, info, action };
    context.plan.files.push(
      decision,
      ...own.map((each) => ({ ...decision, key: each.from, info: each.info, variantOf: from })),
    );
  });
  if (copies.length + changes.size === 0) return;

  const write = (choose: (copy: FileCopy) => string) => {
    for (const copy of copies) {
      copy.to = choose(copy);
      copy.item = fromKey(copy.to);
      changes.set(copy.index, copy.item);
    }
    // A rule for another path may already have edited this value, so build on that edit.
    return withItems(form, field.edits[row]?.cell ?? field.cells[row]!, changes);
  };
  const fits = ({ cell }: { cell: Cell }) =>
    !isTooLong(field.target, cell) && copies.every(({ to }) => isUsableKey(to));
  // An archive is untrusted: the folder that it names may belong to another tenant.
  const isConfined = !rule.key && isScopedImport(context);
  let written = write(({ from }) => freshKeys(from)[isConfined ? 1 : 0]);
  if (!fits(written)) written = write(({ from }) => freshKeys(from)[1]);
  if (!fits(written) && rule.key) written = write(({ from }) => freshKeys(from)[1].slice(5, 13));
  if (!fits(written)) {
    return notices.block({ reason: 'no_room_for_key', ...about(copies[0].from), type: field.target.type });
  }
  rows.edit(field, row, { origin: 'file', paths: field.edits[row]?.paths, ...written });
  for (const variant of variants) {
    const problem = nameVariant(variant);
    // With a `key` function these names are only placeholders, so a problem with them doesn't count yet.
    if (problem && !rule.key) notices.block(problem);
    else if (isConfined && !isBesideItsFile(variant))
      notices.block({ reason: 'variant_outside_folder', ...about(variant.from) });
  }
  for (const copy of [...copies, ...variants]) context.plan.fileCopies.push(copy);
}

/** Whether a variant is in its file's folder. The file's new key must start with that random folder. */
function isBesideItsFile({ to, variant }: FileCopy): boolean {
  const fileKey = variant!.of.to;
  return to !== fileKey && to.includes(fileKey.split('/')[0]);
}
