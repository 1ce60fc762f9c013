import { entry, groupBy } from '../../support/collections';
import { failure, shown } from '../../support/errors';
import { isTooLong } from '../cells/encode';
import { isUsableKey, nameOf } from '../file-journal/keys';
import { addressing, parseValue, withItems } from '../file-journal/value';
import type { Context } from '../plan/context';
import type { Field } from '../plan/data/field';
import type { Holder } from '../plan/data/files';
import type { Plan } from '../plan/data/plan';
import type { RowSet } from '../plan/data/row-set';
import { nameVariant } from '../plan/files/variants';
import { forEachSource } from '../plan/source-records';
import { importerValues } from '../plan/source/scoped-import';

const heldBy = ({ form, field, row }: Holder) => parseValue(form, field.value(row) ?? null);

/** Skips the files whose new keys a hook has removed from their rows, because no row would reference them. */
export function dropReplacedFiles(plan: Plan): void {
  plan.fileCopies = plan.fileCopies.filter(
    ({ holder, item }) => holder.field.edits[holder.row]?.origin === 'file' || heldBy(holder)?.items.includes(item),
  );
}

/** Runs the `key` functions of a table's file rules, once its rows have their keys. Returns the rows that changed. */
export async function nameFiles(
  context: Context,
  rows: RowSet,
  adjust = (key: string) => key,
): Promise<Map<Field, number[]>> {
  const wanted = context.plan.fileCopies.filter(({ holder }) => holder.rows === rows && holder.rule.key);
  const byRow = groupBy(wanted, ({ holder }) => holder.row);
  const changed = new Map<Field, number[]>();

  await forEachSource(context, rows, [...byRow.keys()], async (source, row) => {
    // A function that names the folder after `source.tenantId` must get the importer's tenant, and not the archive's.
    Object.assign(source.dataValues, Object.fromEntries(importerValues(context, rows.modelAt(row))));
    for (const [holder, copies] of groupBy(byRow.get(row)!, (copy) => copy.holder)) {
      const { field, rule, form } = holder;
      const subject = rows.subject(row, field);
      const standIns = new Map(copies.filter(({ variant }) => !variant).map((copy) => [copy.item, copy]));
      for (const copy of standIns.values()) {
        const { from, index } = copy;
        const info = {
          id: rows.copyKey(row),
          name: nameOf(from),
          model: subject.model,
          attribute: subject.attribute,
        };
        const key: unknown = await rule.key!(from, { ...info, index, source });
        if (!isUsableKey(key)) throw failure({ reason: 'chosen_key_unusable', ...subject, values: shown(key) });
        const to = adjust(key);
        Object.assign(copy, { to, item: addressing(rule).fromKey(to) });
      }
      for (const copy of copies) {
        const problem = nameVariant(copy);
        if (problem) throw failure(problem);
      }
      // A hook may have reordered the items.
      const changes = new Map<number, string>();
      for (const [index, item] of heldBy(holder)!.items.entries()) {
        const copy = standIns.get(item ?? '');
        if (copy) changes.set(index, copy.item);
      }
      const written = withItems(form, field.value(row) ?? null, changes);
      if (isTooLong(field.target, written.cell)) {
        throw failure({ reason: 'chosen_key_too_long', ...subject, type: field.target.type });
      }
      rows.edit(field, row, { origin: 'file', paths: field.edits[row]?.paths, ...written });
      entry(changed, field, () => []).push(row);
    }
  });
  return changed;
}
