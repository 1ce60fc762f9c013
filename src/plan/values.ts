import { attributeOf, defaultMaker, managedAttributes, typeKey } from '../model/metadata';
import type { ModelClass } from '../model/metadata';
import type { ResolvedRules } from '../rules/resolved';
import { Draft } from './draft';
import { editTo, generatorOf, hasPlainDefault, targetAttribute } from './edits';
import { evaluate } from './evaluate';
import type { Edit, Field } from './field';
import { forEachSource } from './instances';
import { addTargetColumns } from './other-database';
import type { Plan } from './plan';
import type { RowSet } from './row-set';
import { applyTransform } from './transform';
import { invalidRules } from '../rules/names';

/** Applies the rules that choose a copy's values: timestamps, `except`, `only`, `transform` and `set`. */
export async function planValues(plan: Plan, rows: RowSet, now: Date): Promise<void> {
  for (const [rules, ids] of rows.grouped(({ rules }) => rules)) {
    const { model, values } = rules;
    const editAll = (field: Field, edit: Edit) => ids.forEach((row) => rows.edit(field, row, edit));

    const { createdAt, updatedAt, version } = managedAttributes(model);
    for (const [name, value] of [
      [createdAt, now],
      [updatedAt, now],
      [version, 0],
    ] as const) {
      const field = name && rows.findField(model, name);
      const rule = name && values.get(name)?.kind;
      if (!field || rule === 'keep' || rule === 'transform') continue;
      const edit = editTo(plan, rows, field, model, value, 'stamp');
      // A timestamp that the application keeps as a number is the application's to give.
      editAll(field, edit.invalid ? { ...edit, origin: 'default', value: undefined } : edit);
    }

    await applyDefaults(plan, rows, rules, ids);

    const throughSetters: [string, unknown][] = [];
    for (const [name, rule] of values) {
      if (rule.kind !== 'set' && rule.kind !== 'transform') continue;
      const attribute = attributeOf(model, name)!;
      if (
        rule.kind === 'set' &&
        (attribute.set || model.options.setterMethods?.[name] || typeKey(attribute) === 'VIRTUAL')
      ) {
        throughSetters.push([name, rule.value]);
        continue;
      }
      const field = rows.field(model, name);
      if (field.target.generated) {
        const message = `${model.name}.${name} is a generated column, so "${rule.kind}" can't change it. Change the columns that it is made from.`;
        throw invalidRules(message, { model: model.name, attribute: name });
      }
      if (rule.kind === 'set') editAll(field, editTo(plan, rows, field, model, rule.value, 'set'));
      else await applyTransform(plan, { rows, ids, field, model }, rule.steps);
    }

    if (throughSetters.length === 0) continue;
    await forEachSource(plan, rows, ids, (source, row) => {
      const draft = new Draft(plan, { rows, row }, source);
      for (const [name, value] of throughSetters) {
        const field = rows.findField(model, name);
        draft.instance.set(name, value);
        if (field) rows.edit(field, row, editTo(plan, rows, field, model, draft.instance.dataValues[name], 'set'));
      }
      draft.collect('set');
    });
  }
  if (plan.crossesDatabases) addTargetColumns(plan, rows, now);
}

async function applyDefaults(
  plan: Plan,
  rows: RowSet,
  { model, values, declaredOnly }: ResolvedRules,
  ids: readonly number[],
) {
  const attributes = rows.attributesFor(model);
  const type = plan.request.book.family(model)?.attribute;
  for (const field of rows.fields) {
    const name = attributes.get(field)?.fieldName;
    const rule = name ? values.get(name) : declaredOnly ? ({ kind: 'default', listed: false } as const) : undefined;
    if (rule?.kind !== 'default' || !field.written || field.edits[ids[0]]?.origin === 'stamp') continue;
    if (!rule.listed && (rows.identity.includes(field) || (name && name === type))) continue;

    const edit = await defaultEdit(plan, rows, field, model);
    for (const row of ids) {
      const isNeeded = rows.visits[row].ties.includes(field) || (!rule.listed && field.linkAt(row)?.walked);
      if (!isNeeded) rows.edit(field, row, edit);
    }
  }
}

/** The model's default, or else the column's. */
async function defaultEdit(plan: Plan, rows: RowSet, field: Field, model: ModelClass): Promise<Edit> {
  const make = generatorOf(plan, rows, field, model);
  if (make) return { origin: 'default', make };
  const attribute = targetAttribute(plan, rows, field, model);
  const ofModel = attribute && defaultMaker(plan.targetModel(model), attribute.fieldName);
  const sql = field.target.defaultSql;
  const edit: Edit = ofModel
    ? editTo(plan, rows, field, model, ofModel(), 'default')
    : { origin: 'default', ...(sql ? { make: { sql } } : { cell: null }) };
  if (typeof edit.make !== 'object') return edit;
  const [[cell]] = await evaluate(plan.target, [{ column: field.target, sql: edit.make.sql, count: 1 }]);
  return { origin: 'default', cell, value: field.target.kind === 'array' ? edit.value : undefined };
}

/** Gives each copy a new primary key, where one can be made. A key that can't is left to the unique values. */
export function planKeys(plan: Plan, rows: RowSet): void {
  const { uniques } = rows.target.table;
  const isIn = (field: Field, primary: boolean) =>
    uniques.some((index) => (index.primary || !primary) && index.parts.some((part) => part.column === field.target));

  for (const field of rows.fields) {
    const isCounter = field.target.serial && (plan.target.dialect.serials === 'assigned' || isIn(field, false));
    if (!field.written || field.structural || !(isCounter || isIn(field, true) || rows.keyFields.includes(field)))
      continue;
    const edits = new Map<ResolvedRules, Edit | undefined>();
    rows.visits.forEach(({ rules }, row) => {
      if (!edits.has(rules)) {
        const isKept = rules.values.get(rows.attributeAt(field, row)?.fieldName ?? '')?.kind === 'keep';
        const isOnlyKey = rows.keyFields.length === 1 && rows.keyFields[0] === field;
        const isData = !isOnlyKey && hasPlainDefault(plan, rows, field, rules.model);
        const make = isKept || isData ? undefined : generatorOf(plan, rows, field, rules.model);
        edits.set(rules, make && { origin: 'key', make });
      }
      if (!field.edits[row] && edits.get(rules)) rows.edit(field, row, edits.get(rules));
    });
  }
}
