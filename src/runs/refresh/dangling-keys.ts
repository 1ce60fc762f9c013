import type { Context } from '../../engine/plan/context';
import type { Field } from '../../engine/plan/data/field';
import type { Position, RowSet } from '../../engine/plan/data/row-set';
import { eachHeldKey } from '../../engine/plan/keys/held-keys';
import { endOf } from '../../engine/plan/keys/redirect';
import { PlanReferences } from '../../engine/plan/keys/references';
import { RowFinder } from '../../engine/plan/keys/row-finder';
import { load } from '../../engine/plan/source/cells';

/** Some rows of each table of a plan. */
export type RowsOf = ReadonlyMap<RowSet, readonly number[]>;

/** A reference to a row of the source that has no copy. */
export interface DanglingKey extends Position {
  /** For a composite key, the part that can be NULL, if there is one. */
  field: Field;
  /** The name of the referenced model. */
  target: string;
  /** For a key inside a value. */
  inside?: { targetField: Field; key: string };
}

/** Whether the copy takes the field from its source, and not from `set` or `except`. */
export function isCopied(rows: RowSet, field: Field, row: number): boolean {
  const { rules, ties } = rows.visits[row];
  const kind = rules.values.get(rows.nameOf(field, row))?.kind;
  return !field.edits[row] && kind !== 'set' && (kind !== 'default' || ties.includes(field));
}

/** Finds the references from the `holders` to the `absent` rows, in a plan that is only walked. */
export async function danglingKeys(context: Context, holders: RowsOf, absent: RowsOf): Promise<DanglingKey[]> {
  const found: DanglingKey[] = [];
  const references = new PlanReferences(context.request);
  for (const [rows, ids] of absent.size > 0 ? holders : []) {
    for (const reference of ids.length > 0 ? references.all(rows) : []) {
      const end = reference.ambiguous ? undefined : await endOf(context, reference, false);
      const targets = end && absent.get(end.rows);
      if (!end || !targets?.length) continue;
      await load(context.source, end.rows, end.fields, targets);
      const finder = new RowFinder(end.rows, end.fields, targets);
      const field = reference.fields.findLast(({ source }) => source.nullable) ?? reference.fields[0];
      const copied = ids.filter((row) => isCopied(rows, field, row));
      await eachHeldKey(context, rows, reference, copied, (key, row) => {
        const target = finder.findKey(key);
        if (target < 0) return;
        const inside = reference.path?.length ? { targetField: end.fields[0], key: String(key[0]) } : undefined;
        found.push({ rows, row, field, target: end.rows.modelAt(target).name, inside });
      });
    }
  }
  return found;
}

/** Whether the row can do without the reference. */
export function isOptional({ rows, row, field, inside }: DanglingKey): boolean {
  if (inside) return true;
  const isTie = rows.visits[row].ties.includes(field);
  return !isTie && field.source.nullable && rows.attributeAt(field, row)?.allowNull !== false;
}
