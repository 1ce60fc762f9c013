import pMap from 'p-map';
import { entry } from '../database/batches';
import { nameRow, quoteValue, throwIfAborted } from '../errors';
import { breathe } from '../pace';
import { formatNumber } from '../text';
import type { Field } from './field';
import type { Plan, Position } from './plan';
import { load } from './read';
import { limitError } from './walk/walker';
import type { FileRule } from '../rules/types';
import type { FileInfo, Storage } from '../storage/contract';
import type { PreviewFile } from '../types';
import { isTooLong } from '../values/encode';
import { freshKeys, isUsableKey } from '../files/keys';
import { storageError } from '../files/stores';
import { addressing, formOf, parseValue, writeValue } from '../files/value';
import type { FileValue, Form } from '../files/value';

/** One file attribute of one row. */
export interface Holder extends Position {
  field: Field;
  rule: FileRule;
  form: Form;
}

export interface FileCopy {
  holder: Holder;
  index: number;
  source: Storage;
  target: Storage;
  from: string;
  info: FileInfo;
  to: string;
  /** What the copy's attribute holds for `to`. Under a `key` function, both are stand-ins until that has run. */
  item: string;
}

type Look = { info: FileInfo | null } | { error: unknown };
type Looks = Map<Storage, Map<string, Look | undefined>>;

/** Decides what happens to each file, and gives the copies their new keys. */
export async function planFiles(plan: Plan): Promise<void> {
  const holders = await findHolders(plan);
  const looks = await lookAt(plan, holders);
  for (const [holder, value] of holders) {
    planHolder(plan, holder, value, looks);
    await breathe();
  }

  const limit = plan.request.limits.bytes;
  if (plan.bytes > limit) {
    throw limitError(`have more than ${formatNumber(limit)} bytes of files`, 'bytes');
  }
}

async function findHolders(plan: Plan): Promise<Map<Holder, FileValue>> {
  const holders = new Map<Holder, FileValue>();
  for (const rows of plan.tables) {
    if (!rows.everyRules.some(({ files }) => files.size > 0)) continue;
    for (const [{ model, files }, ids] of rows.grouped(({ rules }) => rules)) {
      for (const [name, rule] of files) {
        const field = rows.field(model, name);
        // A value that another rule has chosen is the user's own, and no file of the source.
        const open = field.written ? ids.filter((row) => !field.edits[row]) : [];
        const form = formOf(field.source, rows.attributeAt(field, ids[0]), rule);
        await load(plan.source, rows, [field], open);
        for (const row of open) {
          const value = parseValue(form, field.cells[row]!);
          if (value?.items.some(Boolean)) holders.set({ rows, row, field, rule, form }, value);
          if (value) continue;
          const subject = rows.subject(row, field);
          const message = `${nameRow(subject)}: ${name} holds ${quoteValue(field.cells[row])}, which is no list of storage keys. Correct the value, or the attribute's file rule.`;
          plan.notices.block('validation_failed', message, subject);
        }
      }
    }
  }
  return holders;
}

/** Asks the stores about each distinct key once. Only a preview cares about the files that are not copied. */
async function lookAt(plan: Plan, holders: Map<Holder, FileValue>): Promise<Looks> {
  const { stores, options } = plan.request;
  const looks: Looks = new Map();
  for (const [{ rows, row, field, rule }, { items }] of holders) {
    const copies = (rule.mode ?? 'copy') === 'copy';
    const store = copies ? stores.pair(rule, rows.subject(row, field)).source : stores.find(rule);
    if (!store || (!copies && plan.purpose !== 'preview')) continue;
    const { toKey } = addressing(rule);
    for (const key of items.flatMap((item) => (item && toKey(item)) || [])) {
      entry(looks, store, () => new Map()).set(key, undefined);
    }
  }
  const { signal } = options;
  for (const [store, keys] of looks) {
    const look = async (key: string) => {
      throwIfAborted(signal);
      try {
        keys.set(key, { info: await store.stat(key, { signal }) });
      } catch (error) {
        keys.set(key, { error });
      }
    };
    await pMap([...keys.keys()], look, { concurrency: stores.concurrency });
  }
  throwIfAborted(signal);
  return looks;
}

function planHolder(plan: Plan, holder: Holder, value: FileValue, looks: Looks): void {
  const { rows, row, field, rule, form } = holder;
  const { stores } = plan.request;
  const subject = rows.subject(row, field);
  const about = (key: string) => `${nameRow(subject)}: the file ${quoteValue(key)} in ${subject.attribute}`;
  const { toKey, fromKey } = addressing(rule);
  const copies: FileCopy[] = [];
  const cleared = new Set<number>();

  value.items.forEach((item, index) => {
    if (!item) return;
    let action: PreviewFile['action'] = rule.mode ?? 'copy';
    const from = toKey(item);
    if (from === null) {
      if (action === 'clear') cleared.add(index);
      const message = `${about(item)} is not in our store, so source and copy share that address.`;
      if (action === 'copy') plan.notices.warn({ code: 'shared_file', message, ...subject });
      return;
    }
    const look = looks.get(stores.find(rule)!)?.get(from);
    const info = look && 'info' in look ? look.info : undefined;
    if (action === 'copy' && info) {
      copies.push({ holder, index, ...stores.pair(rule, subject), from, info, to: '', item });
    } else if (action === 'copy' && look && 'error' in look) {
      const { code, message } = storageError(look.error, subject);
      plan.notices.block(code, message, { ...subject, cause: look.error });
    } else if (action === 'copy' && (rule.missing ?? 'fail') === 'fail') {
      const message = `${about(from)} is missing. Put it back, replace it, or give the file rule missing: 'clear' or 'keep'.`;
      plan.notices.block('missing_file', message, subject);
    } else if (action === 'copy') {
      action = rule.missing === 'clear' ? 'clear' : 'share';
      const message = `${about(from)} is missing, so the copy ${action === 'clear' ? 'goes without it' : 'keeps that key'}.`;
      plan.notices.warn({ code: 'missing_file', message, ...subject });
    }
    if (action === 'clear') cleared.add(index);
    if (plan.purpose !== 'preview') return;
    const { size = 0, contentType } = info ?? {};
    const [model, sourceKey, attribute] = [subject.model!, subject.key!, subject.attribute!];
    plan.files.push({
      key: from,
      size,
      missing: info === null,
      action,
      contentType,
      model,
      sourceKey,
      attribute,
      index,
    });
  });
  if (copies.length + cleared.size === 0) return;

  const write = (choose: (copy: FileCopy) => string) => {
    const items = [...value.items];
    for (const copy of copies) items[copy.index] = copy.item = fromKey((copy.to = choose(copy)));
    return writeValue(form, { ...value, items: items.filter((_, index) => !cleared.has(index)) });
  };
  const fits = ({ cell }: { cell: unknown }) =>
    !isTooLong(field.target, cell as string) && copies.every(({ to }) => isUsableKey(to));
  let written = write(({ from }) => freshKeys(from)[0]);
  if (!fits(written)) written = write(({ from }) => freshKeys(from)[1]);
  if (!fits(written) && rule.key) written = write(({ from }) => freshKeys(from)[1].slice(5, 13));
  if (!fits(written)) {
    const message = `${about(copies[0].from)} needs a new key, and ${field.target.type} has no room for one. Widen the column, or give the file rule a "key" function.`;
    return plan.notices.block('validation_failed', message, subject);
  }
  rows.edit(field, row, { origin: 'file', ...written });
  for (const copy of copies) plan.fileCopies.push(copy);
}
