import pMap from 'p-map';
import { entry } from '../../database/batches';
import { shown, throwIfAborted } from '../../errors';
import { addressing, formOf, parseValue } from '../../files/value';
import type { FileValue } from '../../files/value';
import type { FileInfo, Storage } from '../../storage/contract';
import type { Context } from '../context';
import type { Holder } from '../data/files';
import { load } from '../source/cells';

type Look = { info: FileInfo | null } | { error: unknown };

export type Looks = Map<Storage, Map<string, Look | undefined>>;

export async function findHolders(context: Context): Promise<Map<Holder, FileValue>> {
  const holders = new Map<Holder, FileValue>();
  for (const rows of context.plan.tables) {
    if (!rows.everyRules.some(({ files }) => files.size > 0)) continue;
    for (const [{ model, files }, ids] of rows.grouped(({ rules }) => rules)) {
      for (const [name, rule] of files) {
        const field = rows.field(model, name);
        // A value that another rule has chosen is the user's own, and no file of the source.
        const open = field.written ? ids.filter((row) => !field.edits[row]) : [];
        const form = formOf(field.source, rows.attributeAt(field, ids[0]), rule);
        await load(context.source, rows, [field], open);
        for (const row of open) {
          const value = parseValue(form, field.cells[row]!);
          if (value?.items.some(Boolean)) holders.set({ rows, row, field, rule, form }, value);
          if (value) continue;
          const values = shown(field.cells[row]);
          context.plan.notices.block({ reason: 'not_a_file_list', ...rows.subject(row, field), values });
        }
      }
    }
  }
  return holders;
}

/** Asks the stores about each distinct key once. Only a preview cares about the files that are not copied. */
export async function lookAt(context: Context, holders: Map<Holder, FileValue>): Promise<Looks> {
  const { stores, options } = context.request;
  const looks: Looks = new Map();
  for (const [{ rows, row, field, rule }, { items }] of holders) {
    const copies = (rule.mode ?? 'copy') === 'copy';
    const store = copies ? stores.pair(rule, rows.subject(row, field)).source : stores.find(rule);
    if (!store || (!copies && context.purpose !== 'preview')) continue;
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
