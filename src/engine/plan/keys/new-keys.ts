import { randomUUID } from 'node:crypto';
import type { ResolvedRules } from '../../../rules/resolved';
import type { Context } from '../context';
import type { Field, Maker } from '../data/field';
import type { RowSet } from '../data/row-set';
import { generatorOf, hasPlainDefault } from '../values/edits';
import { planMissedIds, planRandomIds } from './random-ids';

/** Plans a new primary key for each copy. A key that can't be generated is handled later, as a unique value. */
export async function planKeys(context: Context, rows: RowSet): Promise<void> {
  const { uniques } = rows.target.table;
  const isIn = (field: Field, primary: boolean) =>
    uniques.some((index) => (index.primary || !primary) && index.parts.some((part) => part.column === field.target));

  for (const field of rows.fields) {
    const isCounter = field.target.serial && (context.target.dialect.serials === 'assigned' || isIn(field, false));
    if (!field.written || field.structural || !(isCounter || isIn(field, true) || rows.keyFields.includes(field)))
      continue;
    for (const [rules, ids] of rows.grouped(({ rules }) => rules)) {
      const name = rows.attributeAt(field, ids[0])?.fieldName ?? '';
      const isKept = rules.values.get(name)?.kind === 'keep';
      const isOnlyKey = rows.keyFields.length === 1 && rows.keyFields[0] === field;
      if (isKept || (!isOnlyKey && hasPlainDefault(context, rows, field, rules.model))) continue;
      const make = generatorOf(context, rows, field, rules.model) ?? byTrigger(rows, field, rules);
      const open = () => (field.edits.length > 0 ? ids.filter((row) => !field.edits[row]) : ids);
      // `randomUUID` only stands in for a missing default, so the form of the source's key comes first.
      const hasNoDefault = !make || make === randomUUID;
      if (isOnlyKey && hasNoDefault && !rules.unique.has(name) && !rules.files.has(name)) {
        planRandomIds(context, rows, field, open());
        await planMissedIds(context, rows, field, open());
      }
      if (make) rows.editAll(field, open(), { origin: 'key', make });
    }
  }
}

/** Detects a key that a trigger assigns, from the trigger's code or else from the model's `autoIncrement`. */
function byTrigger(rows: RowSet, field: Field, { model, unique }: ResolvedRules): Maker | undefined {
  const attribute = rows.attributesFor(model).get(field);
  const isSet = field.target.setByTrigger || (attribute?.autoIncrement && rows.target.table.hasTriggers);
  if (!isSet || field.target.kind !== 'integer' || unique.has(attribute?.fieldName ?? '')) return undefined;
  field.numberedByTrigger = true;
  return 'serial';
}
