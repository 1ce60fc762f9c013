import pMap from 'p-map';
import { entry, groupBy } from '../database/batches';
import { CloneError, nameRow, quoteValue } from '../errors';
import type { Field } from '../plan/field';
import { forEachSource } from '../plan/instances';
import type { Plan } from '../plan/plan';
import type { RowSet } from '../plan/row-set';
import { alreadyThere } from '../storage/errors';
import type { Storage } from '../storage/contract';
import { isTooLong } from '../values/encode';
import { isUsableKey, nameOf } from '../files/keys';
import type { FileCopy, Holder } from '../plan/files';
import { storageError } from '../files/stores';
import { addressing, parseValue, writeValue } from '../files/value';

const subjectOf = ({ rows, row, field }: Holder) => rows.subject(row, field);
const heldBy = ({ form, field, row }: Holder) => parseValue(form, field.value(row) ?? null);

/** A file whose new key a hook has taken out of the row would belong to nobody. */
export function dropReplacedFiles(plan: Plan): void {
  plan.fileCopies = plan.fileCopies.filter(
    ({ holder, item }) => holder.field.edits[holder.row]?.origin === 'file' || heldBy(holder)?.items.includes(item),
  );
}

/** Runs the `key` functions of a table's file rules, once its rows have their keys. Gives the rows that changed. */
export async function nameFiles(plan: Plan, rows: RowSet): Promise<Map<Field, number[]>> {
  const wanted = plan.fileCopies.filter(({ holder }) => holder.rows === rows && holder.rule.key);
  const byRow = groupBy(wanted, ({ holder }) => holder.row);
  const changed = new Map<Field, number[]>();

  await forEachSource(plan, rows, [...byRow.keys()], async (source, row) => {
    for (const [holder, copies] of groupBy(byRow.get(row)!, (copy) => copy.holder)) {
      const { field, rule, form } = holder;
      const subject = subjectOf(holder);
      const refuse = (problem: string) =>
        new CloneError(
          'invalid_rules',
          `${nameRow(subject)}: the "key" function of ${subject.attribute} ${problem}`,
          subject,
        );
      const value = heldBy(holder)!;
      for (const copy of copies) {
        const { from, index, item: standIn } = copy;
        const info = {
          id: rows.copyKey(row),
          name: nameOf(from),
          model: subject.model!,
          attribute: subject.attribute!,
        };
        const key: unknown = await rule.key!(from, { ...info, index, source });
        if (!isUsableKey(key))
          throw refuse(`gave ${quoteValue(key)}. It must give a storage key of at most 1,024 bytes.`);
        Object.assign(copy, { to: key, item: addressing(rule).fromKey(key) });
        value.items = value.items.map((item) => (item === standIn ? copy.item : item));
      }
      const written = writeValue(form, value);
      if (isTooLong(field.target, written.cell)) throw refuse(`gave a key that is too long for ${field.target.type}.`);
      rows.edit(field, row, { origin: 'file', ...written });
      entry(changed, field, () => []).push(row);
    }
  });
  return changed;
}

/** A chosen key must be free before the manifest names it, or a clean-up could take someone else's object. */
export async function checkChosenKeys(plan: Plan): Promise<void> {
  const { stores, options } = plan.request;
  const seen = new Map<Storage, Set<string>>();
  const check = async ({ holder, target, to }: FileCopy) => {
    const keys = entry(seen, target, () => new Set<string>());
    try {
      if (keys.size === keys.add(to).size || (await target.stat(to, { signal: options.signal })))
        throw alreadyThere(to);
    } catch (error) {
      throw storageError(error, subjectOf(holder));
    }
  };
  const chosen = plan.fileCopies.filter(({ holder }) => holder.rule.key);
  await pMap(chosen, check, { concurrency: stores.concurrency });
}
