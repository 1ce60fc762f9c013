import type { Context } from '../../engine/plan/context';
import type { Edit, Field } from '../../engine/plan/data/field';
import { traitsOf } from '../../engine/plan/data/origins';
import type { RowSet } from '../../engine/plan/data/row-set';

export function isOwnEdit(edit: Edit | undefined): boolean {
  if (!edit) return false;
  // A random value at a path is the copy's own, but the rest of its document is not.
  const isRandom = edit.isRandom && !edit.paths;
  return isRandom || traitsOf(edit)!.own || isOwnEdit(edit.replaced);
}

/** An import gives its default to an attribute that the archive lacks. A later archive may bring that attribute. */
function isLacking({ source }: Context, rows: RowSet, field: Field, row: number): boolean {
  if (!source.isUntrusted || field.edits[row]?.origin !== 'default') return false;
  const { values, declaredOnly } = rows.visits[row].rules;
  const name = rows.attributeAt(field, row)?.fieldName;
  return name === undefined ? !declaredOnly : values.get(name)?.kind !== 'default';
}

/** 1 for each of the rows whose value in this field is the copy's own, and so is never refreshed. */
export function ownMarks(context: Context, rows: RowSet, field: Field, ids: readonly number[]): Uint8Array {
  if (field.edits.length === 0) return new Uint8Array(ids.length);
  const uploaded = new Set(context.plan.uploads.flatMap(({ holder }) => (holder.field === field ? holder.row : [])));
  const isOwn = (row: number) =>
    uploaded.has(row) || (isOwnEdit(field.edits[row]) && !isLacking(context, rows, field, row));
  return Uint8Array.from(ids, (row) => Number(isOwn(row)));
}
