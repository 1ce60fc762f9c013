import type { Context } from '../../../../engine/plan/context';
import type { Field } from '../../../../engine/plan/data/field';
import type { RowSet } from '../../../../engine/plan/data/row-set';
import { endOf } from '../../../../engine/plan/keys/redirect';
import type { BoundReference, PlanReferences } from '../../../../engine/plan/keys/references';
import type { ResolvedRules } from '../../../../rules/resolved';
import { entry } from '../../../../support/collections';
import type { OutsideRows } from '../outside';
import { isSameTable, type Mask, refuseMask } from './option';

export interface MaskedColumn extends Mask {
  rows: RowSet;
  field: Field;
}

/** What an export with these rules could hold, whether or not this record has such rows. */
interface Reach {
  /** Each table, with the rules of its exported rows. A table that has only outside rows has none. */
  tables: Map<RowSet, ResolvedRules[]>;
  foreignKeys: Set<Field>;
  /** The fields that rows are referenced by, and those that say which table a reference means. */
  ties: Set<Field>;
}

async function reachOf(context: Context, references: PlanReferences, outside: OutsideRows): Promise<Reach> {
  const { book } = context.request;
  const reach: Reach = { tables: new Map(), foreignKeys: new Set(), ties: new Set() };
  const follow = async (reference: BoundReference) => {
    if (!reference.path?.length) for (const field of reference.fields) reach.foreignKeys.add(field);
    const end = await endOf(context, reference, true);
    for (const field of [...reference.when.map(([type]) => type), ...(end?.fields ?? [])]) reach.ties.add(field);
    if (end) entry(reach.tables, end.rows, () => []);
  };
  for (const rules of book.reached) entry(reach.tables, await context.rowsOf(rules.model), () => []).push(rules);
  // The loop also visits the tables that it adds.
  for (const [rows, everyRules] of reach.tables) {
    const { model } = rows;
    if (book.matchOf(model)?.missing === 'create') everyRules.push(book.rulesFor(model, book.matchLayers(model)));
    const own = everyRules.length > 0 ? references.all(rows, everyRules) : outside.describing(rows).pointers;
    for (const reference of own) await follow(reference);
    for (const { model: owner, patterns } of everyRules) {
      for (const { target, keys, where = [] } of patterns) {
        for (const { attribute } of where) reach.ties.add(rows.field(owner, attribute));
        const mentioned = context.plan.findRows(target);
        if (mentioned) for (const key of keys) reach.ties.add(mentioned.field(target, key));
      }
    }
  }
  return reach;
}

function checkKeys({ request: { book } }: Context, { foreignKeys, ties }: Reach, column: MaskedColumn): void {
  const { rows, field, model } = column;
  if (rows.keyFields.includes(field) || rows.identity.includes(field))
    refuseMask(column, 'it identifies the rows, in the archive and in the rows that reference them');
  if (foreignKeys.has(field))
    refuseMask(column, 'it is a foreign key. To leave out one that ties no exported rows together, use "except"');
  const type = book.family(model)?.attribute;
  if (type && rows.findField(model, type) === field) refuseMask(column, 'it says which model a row belongs to');
  if (ties.has(field) || rows.everyVisit.some((visit) => visit.ties.includes(field)))
    refuseMask(column, 'it ties rows together, and an import could not connect them without it');
}

function checkEffect({ tables }: Reach, outside: OutsideRows, column: MaskedColumn): void {
  const { rows, field } = column;
  if (field.source.generated)
    refuseMask(column, 'it is a generated column, which is not exported. Mask the columns that it is made from');
  const everyRules = tables.get(rows)!;
  const omits = ({ model, values, declaredOnly }: ResolvedRules) => {
    const name = rows.attributesFor(model).get(field)?.fieldName;
    return name ? values.get(name)?.kind === 'default' : declaredOnly;
  };
  if (everyRules.length > 0 && everyRules.every(omits) && !outside.describing(rows).compared.includes(field))
    refuseMask(column, '"except" or "only" leaves it out of the archive. Remove the mask, or that rule');
}

/** Finds the column of each mask, and refuses a mask that can have no effect or that would disconnect rows. */
export async function maskedColumns(
  context: Context,
  masks: readonly Mask[],
  references: PlanReferences,
  outside: OutsideRows,
): Promise<MaskedColumn[]> {
  if (masks.length === 0) return [];
  const reach = await reachOf(context, references, outside);
  return masks.flatMap((mask) => {
    const tables = [...reach.tables.keys()].filter((rows) => isSameTable(rows.model, mask.model));
    if (tables.length === 0)
      refuseMask(mask, `this export neither holds nor references rows of ${mask.model.name}. Remove the mask`);
    return tables.map((rows) => {
      const column = { ...mask, rows, field: rows.field(mask.model, mask.attribute) };
      checkKeys(context, reach, column);
      checkEffect(reach, outside, column);
      return column;
    });
  });
}
