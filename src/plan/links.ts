import { entry } from '../database/batches';
import { tableKey, tableNameOf } from '../model/metadata';
import { invalidRules } from '../rules/names';
import { countOf } from '../text';
import { ARRAY_ITEMS } from '../values/array';
import { cellToken, tokenAt } from '../values/keys';
import type { Field } from './field';
import { knownCopiesBy } from './known-copies';
import { linkBetween, Matcher } from './matcher';
import type { Plan } from './plan';
import { holds } from './pointers';
import type { Reference } from './pointers';
import { load } from './read';
import type { RowSet } from './row-set';

/** The rows and fields that a reference leads to. `anywhere` also opens a table that the walk didn't come to. */
export async function endOf(plan: Plan, { target, targetKeys }: Reference, anywhere: boolean) {
  let rows = plan.findRows(target);
  if (!rows && anywhere) {
    const models = typeof target === 'string' ? Object.values(plan.source.database.sequelize.models) : [target];
    await plan.source.checkTables(models.map(tableNameOf));
    for (const model of models) {
      const table = await plan.source.findTable(tableNameOf(model));
      if (table && (target === model || target === table.id)) rows ??= await plan.rowsOf(model);
    }
  }
  if (!rows) return undefined;
  const primary = rows.table.uniques.find((index) => index.primary)?.parts.map((part) => part.column!.name) ?? [];
  const fields = (targetKeys.length > 0 ? targetKeys : primary).map((name) =>
    typeof target === 'string' ? rows.column(name) : rows.findField(target, name),
  );
  return fields.length > 0 && fields.every(Boolean) ? { rows, fields: fields as Field[] } : undefined;
}

export function applies({ rules, when }: Reference, rows: RowSet, row: number): boolean {
  return (!rules || rows.visits[row].rules === rules) && holds(when, row);
}

export function loadReference(plan: Plan, rows: RowSet, { fields, when }: Reference, ids?: number[]): Promise<void> {
  return load(plan.source, rows, [...fields, ...when.map(([field]) => field)], ids);
}

/** The way to the ids, when they are inside the column's value. */
function pathInto(rows: RowSet, { fields: [field], path }: Reference): readonly string[] | undefined {
  const { kind, type } = field.source;
  if (!path?.length) return undefined;
  if (kind === 'json' || kind === 'text') return path;
  if (kind === 'array' && path.every((step) => step === '[]') && !type.startsWith('json')) return ARRAY_ITEMS;
  const { model, attribute } = rows.subject(0, field);
  const message = `${model}.${attribute} is of type ${type}, so "references" can't look inside it. A path needs JSON, or an array of ids.`;
  throw invalidRules(message, { model, attribute });
}

/** Points every reference whose target is copied, in this run or by the dictionary, at that copy. */
export async function linkReferences(plan: Plan, rows: RowSet, references: readonly Reference[]): Promise<void> {
  for (const { fields, when, path } of references) {
    if (!path?.length) for (const field of [...fields, ...when.map(([type]) => type)]) field.structural = true;
  }

  // A row's key may match a copied row in several of the tables that it serves.
  const doubts = new Map<Field, Set<number>>();
  for (const reference of references) {
    const { target: named, fields } = reference;
    const path = pathInto(rows, reference);
    const isKnown = typeof named === 'string' ? plan.request.known.isGiven : plan.request.known.of(named) !== undefined;
    const end = await endOf(plan, reference, isKnown);
    const known = end && isKnown ? await knownCopiesBy(plan, end.rows, end.fields) : undefined;
    if (!end || (end.rows.size === 0 && !known)) continue;

    const open = rows.where((row) => fields.some((field) => !field.linkAt(row)));
    if (open.length === 0) continue;
    await loadReference(plan, rows, reference, open);
    await load(plan.source, end.rows, end.fields);
    const matcher = new Matcher(end.rows, end.fields);

    if (path) {
      fields[0].embedded.push({
        path,
        target: end.rows,
        targetField: end.fields[0],
        appliesTo: (row) => applies(reference, rows, row),
        find(id) {
          const [row, copy] = [matcher.find([[id]], 0), known?.get(cellToken(id))];
          return row >= 0 ? { row } : copy && { cell: copy[0] };
        },
      });
      continue;
    }

    const vectors = fields.map((field) => field.cells);
    for (const row of open) {
      if (!applies(reference, rows, row)) continue;
      const targetRow = matcher.find(vectors, row);
      const copy = targetRow < 0 ? known?.get(tokenAt(vectors, row)) : undefined;
      if (targetRow < 0 && !copy) continue;
      if (reference.ambiguous) {
        entry(doubts, fields[0], () => new Set()).add(row);
        continue;
      }
      fields.forEach((field, i) => {
        if (field.edits[row] || field.linkAt(row) || (field === end.fields[i] && row === targetRow)) return;
        if (copy) rows.edit(field, row, { origin: 'mapped', cell: copy[i] });
        else linkBetween(rows, field, end.rows, end.fields[i], fields.length > 1).rows[row] = targetRow;
      });
    }
  }
  for (const [field, { size }] of doubts) {
    const [model, attribute] = [rows.model.name, rows.subject(0, field).attribute!];
    plan.notices.tally(
      `${tableKey(rows.model)}/${attribute}`,
      { code: 'ambiguous_reference', model, attribute, count: size },
      (count) =>
        `${model}.${attribute} keeps its value in ${countOf(count, 'row')}, because it serves several models and nothing says which one is meant. Declare it under "references" as a type-and-id pair.`,
    );
  }
}
