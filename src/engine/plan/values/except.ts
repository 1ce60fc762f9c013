import { defaultMaker, type ModelClass } from '../../../db/sequelize/metadata';
import type { Context } from '../context';
import type { Edit, Field } from '../data/field';
import type { RowSet, RuledRows } from '../data/row-set';
import { editTo, generatorOf, targetAttribute } from './edits';
import { evaluate } from './evaluate';

/** `except` and `only`: what is not copied gets its default. */
export async function applyDefaults(context: Context, { rows, ids, rules }: RuledRows): Promise<void> {
  const { model, values, declaredOnly } = rules;
  const attributes = rows.attributesFor(model);
  const type = context.request.book.family(model)?.attribute;
  for (const field of rows.fields) {
    const name = attributes.get(field)?.fieldName;
    const rule = name ? values.get(name) : declaredOnly ? ({ kind: 'default', listed: false } as const) : undefined;
    if (rule?.kind !== 'default' || !field.written || field.edits[ids[0]]?.origin === 'stamp') continue;
    if (!rule.listed && (rows.identity.includes(field) || (name && name === type))) continue;

    const edit = await defaultEdit(context, rows, field, model);
    for (const row of ids) {
      const isNeeded =
        rows.visits[row].ties.includes(field) || (!rule.listed && (field.edits[row] ?? field.linkAt(row))?.walked);
      if (!isNeeded) rows.edit(field, row, edit);
    }
  }
}

/** The model's default, or else the column's. */
export async function defaultEdit(context: Context, rows: RowSet, field: Field, model: ModelClass): Promise<Edit> {
  const make = generatorOf(context, rows, field, model);
  if (make) return { origin: 'default', make };
  const attribute = targetAttribute(context, rows, field, model);
  const ofModel = attribute && defaultMaker(context.targetModel(model), attribute.fieldName);
  const sql = field.target.defaultSql;
  const edit: Edit = ofModel
    ? editTo(context, rows, field, model, ofModel(), 'default')
    : { origin: 'default', ...(sql ? { make: { sql } } : { cell: null }) };
  if (typeof edit.make !== 'object') return edit;
  const [[cell]] = await evaluate(context.target, [{ column: field.target, sql: edit.make.sql, count: 1 }]);
  return { origin: 'default', cell, value: field.target.kind === 'array' ? edit.value : undefined };
}
