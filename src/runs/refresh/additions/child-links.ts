// A link table with columns of its own is often declared as a hasMany child, and only its indexes show what it is.
import { columnsIn } from '../../../db/dialects/schema';
import { managedAttributes } from '../../../db/sequelize/metadata';
import type { Context } from '../../../engine/plan/context';
import type { Field } from '../../../engine/plan/data/field';
import type { RowSet } from '../../../engine/plan/data/row-set';
import type { BoundReference } from '../../../engine/plan/keys/references';
import { columnNamed } from '../../tracking/columns';

const isForeignKey = (keys: readonly BoundReference[], field: Field) =>
  keys.some(({ fields }) => fields.includes(field));

/** The foreign keys of each unique index that has two or more, nothing else but their types, and covers all live rows. */
export function uniqueEnds(rows: RowSet, keys: readonly BoundReference[]): Field[][] {
  const { model, table } = rows;
  const deletedAt = columnNamed(model, table, managedAttributes(model).deletedAt);
  const coversLiveRows = (predicate: string) =>
    /^[\s(]*\S+\s+IS\s+NULL[\s)]*$/i.test(predicate) &&
    columnsIn(predicate, table.columns).some((column) => column === deletedAt);
  const types = keys.flatMap(({ when }) => when.map(([type]) => type));
  return table.uniques.flatMap(({ parts, predicate }) => {
    const fields = parts.map(({ column }) => column && rows.column(column.name));
    const ends = fields.flatMap((field) => (field && isForeignKey(keys, field) ? field : []));
    const isLink = ends.length > 1 && fields.every((field) => field && [...ends, ...types].includes(field));
    return isLink && (!predicate || coversLiveRows(predicate)) ? [ends] : [];
  });
}

/** Whether the fields hold the row's final keys, one of which is its owner's. A row with the same is then the copy's. */
export function isLinkOfOwner(
  { source }: Context,
  rows: RowSet,
  row: number,
  fields: readonly Field[],
  keys: readonly BoundReference[],
): boolean {
  const { branch, rules, ties } = rows.visits[row];
  const isFinal = (field: Field) =>
    field.value(row) !== null &&
    (ties.includes(field) || !rules.values.has(rows.nameOf(field, row))) &&
    (!source.isUntrusted || !isForeignKey(keys, field) || field.edits[row] !== undefined);
  return fields.some((field) => field === branch.ownerKey) && fields.every(isFinal);
}
