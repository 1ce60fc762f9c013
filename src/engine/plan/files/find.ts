import pMap from 'p-map';
import type { ModelClass } from '../../../db/sequelize/metadata';
import { locationText } from '../../../rules/paths';
import type { ResolvedFile } from '../../../rules/resolved';
import type { FileInfo, Storage } from '../../../storage/contract';
import { entry } from '../../../support/collections';
import { invalidRules, shown, throwIfAborted } from '../../../support/errors';
import { addressing, type FileValue, parseValue, shapeOf } from '../../file-journal/value';
import { variantKeys } from '../../file-journal/variants';
import type { Context } from '../context';
import type { Field } from '../data/field';
import type { Holder } from '../data/files';
import type { RowSet } from '../data/row-set';
import { load } from '../source/cells';
import { setByRule } from '../values/path-edits';
import { forManyListeners } from '../../../support/signals';

type Look = { info: FileInfo | null } | { error: unknown };

export type Looks = Map<Storage, Map<string, Look | undefined>>;

function fieldOf(rows: RowSet, model: ModelClass, { attribute, path }: ResolvedFile): Field {
  const field = rows.field(model, attribute);
  if (path.length === 0 || ['json', 'text'].includes(field.source.kind)) return field;
  const message = `${model.name}.${attribute} is of type ${field.source.type}, so "files" can't look inside it. A path needs JSON.`;
  throw invalidRules(message, { model: model.name, attribute });
}

/** When several paths match the same file key, the last rule wins. */
function takeOver(value: FileValue, earlier: readonly FileValue[]): void {
  const taken = new Set(value.offsets);
  for (const { items, offsets = [] } of earlier) {
    for (const [index, offset] of offsets.entries()) if (taken.has(offset)) items[index] = null;
  }
}

export async function findHolders(context: Context): Promise<Map<Holder, FileValue>> {
  const holders = new Map<Holder, FileValue>();
  for (const rows of context.plan.written) {
    if (!rows.everyRules.some(({ files }) => files.size > 0)) continue;
    const atPaths = new Map<string, FileValue[]>();
    for (const [{ model, files }, ids] of rows.grouped(({ rules }) => rules)) {
      for (const rule of files.values()) {
        const field = fieldOf(rows, model, rule);
        // A value that another rule has set comes from the user, and doesn't name a file of the source.
        const open = field.written ? ids.filter((row) => (field.edits[row]?.origin ?? 'path') === 'path') : [];
        const form = shapeOf(field.source, rows.attributeAt(field, ids[0]), rule);
        await load(context.source, rows, [field], open);
        for (const row of open) {
          const edit = field.edits[row];
          const cell = edit ? edit.cell! : field.cells[row]!;
          const value = parseValue(form, cell);
          const isSet = setByRule(String(cell), edit?.paths);
          for (const [index, offset] of value?.offsets?.entries() ?? []) if (isSet(offset)) value!.items[index] = null;
          if (!value || value.hasOthers) {
            const values = shown(cell);
            const about = { ...rows.subject(row, field), values };
            const path = locationText(rule);
            context.plan.notices.block(
              value ? { reason: 'not_a_file_at_path', ...about, path } : { reason: 'not_a_file_list', ...about },
            );
          } else if (value.items.some(Boolean)) {
            holders.set({ rows, row, field, rule, form }, value);
            if (!value.offsets) continue;
            const earlier = entry(atPaths, `${row}/${rule.attribute}`, () => []);
            takeOver(value, earlier);
            earlier.push(value);
          }
        }
      }
    }
  }
  return holders;
}

/** Calls `stat` once for each distinct key. Files that won't be copied are looked up only for a preview. */
export async function lookAt(context: Context, holders: Map<Holder, FileValue>): Promise<Looks> {
  const { stores, options } = context.request;
  const looks: Looks = new Map();
  for (const [{ rows, row, field, rule }, { items }] of holders) {
    const copies = (rule.mode ?? 'copy') === 'copy';
    const store = copies ? stores.pair(rule, rows.subject(row, field)).source : stores.find(rule);
    if (!store || (!copies && context.purpose !== 'preview')) continue;
    const { toKey } = addressing(rule);
    for (const key of items.flatMap((item) => (item && toKey(item)) || [])) {
      const keys = entry(looks, store, () => new Map());
      for (const each of [key, ...(copies ? variantKeys(rule, key) : [])]) keys.set(each, undefined);
    }
  }
  const signal = forManyListeners(options.signal);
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
