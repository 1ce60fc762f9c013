import { entry } from '../../../support/collections';
import { listItems } from '../../../support/key-lists';
import { cellToken, tokenAt } from '../../cells/keys';
import { checkReferenceValues } from '../checks/references';
import type { Context } from '../context';
import type { Field } from '../data/field';
import type { RowSet } from '../data/row-set';
import { load } from '../source/cells';
import { earlierCopiesBy, hasEarlierCopies } from './earlier-copies';
import { type KeyPlace, pathInto, rewriteKeys } from './inside-values';
import { patternPlaces } from './patterns';
import { type BoundReference, holds, TEXT_ITEMS } from './references';
import { linkBetween, RowFinder } from './row-finder';

/** The rows and fields that a foreign key references. */
export interface ReferenceEnd {
  rows: RowSet;
  fields: Field[];
}

/** Resolves a reference's target. With `anywhere`, it also opens a table that the walk didn't reach. */
export async function endOf(
  context: Context,
  { target, targetKeys }: BoundReference,
  anywhere: boolean,
): Promise<ReferenceEnd | undefined> {
  let rows = context.plan.findRows(target);
  if (!rows && anywhere) {
    const models = typeof target === 'string' ? Object.values(context.request.models) : [target];
    await context.source.prepare(models);
    for (const model of models) {
      const table = await context.source.findTable(model);
      if (table && (target === model || target === table.id)) rows ??= await context.rowsOf(model);
    }
  }
  if (!rows) return undefined;
  const primary = rows.table.uniques.find((index) => index.primary)?.parts.map((part) => part.column!.name) ?? [];
  const fields = (targetKeys.length > 0 ? targetKeys : primary).map((name) =>
    typeof target === 'string' ? rows.column(name) : rows.findField(target, name),
  );
  return fields.length > 0 && fields.every(Boolean) ? { rows, fields: fields as Field[] } : undefined;
}

export function applies({ rules, when, fields, path, listOf }: BoundReference, rows: RowSet, row: number): boolean {
  if ((rules && rows.visits[row].rules !== rules) || !holds(when, row)) return false;
  // A list is not one key. The column's other reference reads it.
  return !listOf || Boolean(path?.length) || !listItems(fields[0].cells[row], listOf);
}

export function loadReference(
  context: Context,
  rows: RowSet,
  { fields, when }: BoundReference,
  ids?: number[],
): Promise<void> {
  return load(context.source, rows, [...fields, ...when.map(([field]) => field)], ids);
}

/** Finds the planned row that a key references, or the equal row that `match` creates in its place. */
function targetFinder({ plan }: Context, { rows, fields }: ReferenceEnd): RowFinder['find'] {
  const finder = new RowFinder(rows, fields);
  const merged = plan.merged.get(fields[0]);
  if (!merged) return (vectors, at) => finder.find(vectors, at);
  const byPrimaryKey = new RowFinder(rows, rows.keyFields);
  return (vectors, at) => {
    const equal = merged.get(tokenAt(vectors, at));
    return equal ? byPrimaryKey.findKey(equal) : finder.find(vectors, at);
  };
}

/** Redirects each reference to its target's copy, if this run makes one or an existing row replaces the target. */
export async function redirectReferences(
  context: Context,
  rows: RowSet,
  references: readonly BoundReference[],
): Promise<void> {
  const places = await redirectKeys(context, rows, references);
  for (const [field, place] of await patternPlaces(context, rows)) entry(places, field, () => []).push(place);
  for (const [field, own] of places) field.rewrites.push(rewriteKeys(field, own));
}

/** Redirects the keys that are whole column values, and returns the places of the keys that are inside values. */
export async function redirectKeys(
  context: Context,
  rows: RowSet,
  references: readonly BoundReference[],
): Promise<Map<Field, KeyPlace[]>> {
  for (const { fields, when, path } of references) {
    if (!path?.length) for (const field of [...fields, ...when.map(([type]) => type)]) field.structural = true;
  }

  // Rows whose ambiguous key matches a copied row. Each counts once, even if it matches in several tables.
  const doubts = new Map<Field, Set<number>>();
  const places = new Map<Field, KeyPlace[]>();
  for (const reference of references) {
    const { target: named, fields } = reference;
    const path = pathInto(rows, reference);
    const isKnown = hasEarlierCopies(context, named);
    const end = await endOf(context, reference, isKnown);
    const known = end && isKnown ? await earlierCopiesBy(context, end.rows, end.fields) : undefined;
    const dropped = end && context.plan.unmatched.get(end.fields[0]);
    if (!end || (end.rows.size === 0 && !known && !dropped)) continue;

    if (fields.every((field) => field.isLinked(rows.all()))) continue;
    const open = rows.where((row) => fields.some((field) => !field.linkAt(row)));
    await loadReference(context, rows, reference, open);
    await load(context.source, end.rows, end.fields);
    const findTarget = targetFinder(context, end);

    const isList = (row: number) => holds(reference.when, row) && listItems(fields[0].cells[row], reference.listOf);
    if (path !== TEXT_ITEMS)
      checkReferenceValues(context, rows, reference, end.fields[0], (id) => findTarget([[id]], 0) >= 0);
    else if (!open.some(isList)) continue;
    if (path) {
      const [targetField] = end.fields;
      entry(places, fields[0], () => []).push({
        path,
        listOf: reference.listOf,
        needs: [targetField],
        appliesTo: (row) => !fields[0].linkAt(row) && applies(reference, rows, row),
        isDropped: dropped && ((id) => dropped.has(id)),
        copyOf(id, from) {
          const row = end.rows.inCopy(findTarget([[id]], 0), rows.indexAt(from));
          return row >= 0 ? targetField.value(row) : known?.get(cellToken(id))?.[0];
        },
      });
      continue;
    }

    const vectors = fields.map((field) => field.cells);
    for (const row of open) {
      if (!applies(reference, rows, row)) continue;
      const targetRow = end.rows.inCopy(findTarget(vectors, row), rows.indexAt(row));
      const copy = targetRow < 0 ? known?.get(tokenAt(vectors, row)) : undefined;
      if (targetRow < 0 && !copy) continue;
      if (reference.ambiguous) {
        entry(doubts, fields[0], () => new Set()).add(row);
        continue;
      }
      fields.forEach((field, i) => {
        if (field.edits[row] || field.linkAt(row) || (field === end.fields[i] && row === targetRow)) return;
        if (copy) rows.edit(field, row, { origin: 'mapped', cell: copy[i] });
        else linkBetween(rows, field, end.fields[i], fields.length > 1).rows[row] = targetRow;
      });
    }
  }
  for (const [field, { size }] of doubts) {
    const about = { model: rows.model.name, attribute: rows.nameOf(field) };
    context.plan.notices.tally({ reason: 'ambiguous_reference', ...about, count: size });
  }
  return places;
}
