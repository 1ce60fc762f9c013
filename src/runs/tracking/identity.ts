import type { Context } from '../../engine/plan/context';
import type { Field } from '../../engine/plan/data/field';
import type { RowSet } from '../../engine/plan/data/row-set';
import { type Token, tokenAt } from '../../engine/cells/keys';
import { load } from '../../engine/plan/source/cells';

/** The rows that belong to the copies. A row that `match` creates is shared with whatever matches it later. */
export function trackedIds(rows: RowSet): readonly number[] {
  const isShared = rows.everyVisit.some(({ branch }) => branch.isMatched);
  return isShared ? rows.where((row) => !rows.visits[row].branch.isMatched) : rows.all();
}

/** The two ends of a link, whose own id changes when the application removes the link and adds it again. */
function endsOf({ plan }: Context, rows: RowSet): Field[] {
  const visits = rows.everyVisit;
  const links = plan.tables.flatMap(({ fields }) => fields.flatMap((field) => field.links));
  const isReferenced = links.some(({ targetField }) => rows.keyFields.includes(targetField));
  const hasChildren = visits.some(({ rules }) => [...rules.relations.values()].some(({ action }) => action === 'copy'));
  if (isReferenced || hasChildren || !visits.every(({ isPivot }) => isPivot)) return [];
  return rows.fields.filter((field) => visits.some(({ ties }) => ties.includes(field)));
}

async function identifies({ source }: Context, rows: RowSet, fields: Field[], ids: readonly number[]) {
  if (fields.length === 0 || !fields.every(({ written }) => written)) return false;
  await load(source, rows, fields, ids);
  const vectors = fields.map(({ cells }) => cells);
  const seen = new Set<Token>();
  for (const row of ids) {
    if (vectors.some((cells) => cells[row] === null)) return false;
    seen.add(tokenAt(vectors, row));
  }
  return seen.size === ids.length;
}

/** The fields by which a refresh finds these rows on both sides; `undefined` if nothing tells them apart. */
export async function trackingKeyOf(context: Context, rows: RowSet): Promise<Field[] | undefined> {
  const ids = trackedIds(rows).filter((row) => rows.indexAt(row) === 0);
  const ends = endsOf(context, rows);
  const isKey = ends.length === rows.keyFields.length && rows.keyFields.every((field) => ends.includes(field));
  for (const fields of [isKey ? rows.keyFields : ends, rows.keyFields, rows.locator])
    if (await identifies(context, rows, fields, ids)) return fields;
  return undefined;
}

export function keyNamesOf(rows: RowSet, fields: readonly Field[]): string[] {
  return fields.map((field) => rows.attributesFor(rows.model).get(field)?.fieldName ?? field.source.name);
}

/** Whether the key was generated for this row by a UUID generator, or by a sequence that never reuses values. */
export function isGeneratedKey({ target }: Context, rows: RowSet, field: Field, row: number): boolean {
  if (field.edits[row]?.origin !== 'key') return false;
  if (!field.target.serial) return /^[\da-f-]{32,36}$/i.test(String(field.value(row)));
  return target.dialect.serials !== 'counted' || rows.target.table.remembersKeys === true;
}
