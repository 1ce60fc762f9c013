import { randomUUID } from 'node:crypto';
import { isVolatile } from '../../../db/dialects/schema';
import { defaultMaker, storedAttributes, typeKey } from '../../../db/sequelize/metadata';
import type { Attribute, ModelClass } from '../../../db/sequelize/metadata';
import { isSqlValue, valueSql } from '../../../db/sequelize/sql';
import { invalidRules } from '../../../support/errors';
import { encode, isJson } from '../../cells/encode';
import { keepNumbers } from '../../cells/json';
import type { Context } from '../context';
import type { Edit, Field, Maker } from '../data/field';
import { ORIGINS } from '../data/origins';
import type { RowSet } from '../data/row-set';
import { load } from '../source/cells';

/** The field of an attribute that a rule is to change. */
export function writableField(rows: RowSet, model: ModelClass, attribute: string, rule: string): Field {
  const field = rows.field(model, attribute);
  if (!field.target.generated) return field;
  const problem = `${model.name}.${attribute} is a generated column, so "${rule}" can't change it. Change the columns that it is made from.`;
  throw invalidRules(problem, { model: model.name, attribute });
}

/** The edit that gives a field a value from the application. */
export function editTo(
  context: Context,
  rows: RowSet,
  field: Field,
  model: ModelClass,
  value: unknown,
  origin: Edit['origin'],
): Edit {
  const encoded = encode(context.target.database, field.target, targetAttribute(context, rows, field, model), value);
  const chosen = ORIGINS[origin].given === 'exact';
  if ('cell' in encoded) return { origin, value, chosen, cell: encoded.cell };
  return 'sql' in encoded
    ? { origin, value, chosen, make: encoded }
    : { origin, value, chosen, cell: null, ...encoded };
}

export function targetAttribute(
  context: Context,
  rows: RowSet,
  field: Field,
  model: ModelClass,
): Attribute | undefined {
  const attribute = rows.attributesFor(model).get(field);
  if (!context.crossesDatabases) return attribute;
  if (!attribute) return storedAttributes(context.targetModel(model)).find((each) => each.field === field.target.name);
  return (context.targetModel(model).getAttributes()[attribute.fieldName] as Attribute | undefined) ?? attribute;
}

/** Whether the default is a function that may repeat its value, such as `() => 'en'` or the time of day. */
export function hasPlainDefault(context: Context, rows: RowSet, field: Field, model: ModelClass): boolean {
  const attribute = targetAttribute(context, rows, field, model);
  return typeof attribute?.defaultValue === 'function' && typeKey(attribute) !== 'UUID' && !field.target.serial;
}

/** The generator of new values for the field, if it has one. */
export function generatorOf(context: Context, rows: RowSet, field: Field, model: ModelClass): Maker | undefined {
  if (field.target.serial) return 'serial';
  const { sequelize } = context.target.database;
  const attribute = targetAttribute(context, rows, field, model);
  const given = attribute?.defaultValue;
  if (typeof given === 'function' || /^UUIDV\d$/.test(String((given as { key?: string } | null)?.key))) {
    return defaultMaker(context.targetModel(model), attribute!.fieldName);
  }
  const sql = isSqlValue(sequelize, given) ? valueSql(sequelize, given) : field.target.defaultSql;
  if (sql && isVolatile(sql)) return { sql };
  const isUuidKey = rows.keyFields.length === 1 && rows.keyFields[0] === field;
  return isUuidKey && (field.target.kind === 'uuid' || typeKey(attribute) === 'UUID') ? randomUUID : undefined;
}

/** Restores the exact digits of big numbers in JSON values, which were rounded when parsed for the application. */
export async function restoreNumbers(
  context: Context,
  rows: RowSet,
  field: Field,
  changed: readonly [number, Edit | undefined][],
) {
  if (changed.length === 0 || !isJson(field.source, rows.attributeAt(field, changed[0][0]))) return;
  const unread = changed.flatMap(([row]) => (field.cells[row] === undefined ? row : []));
  await load(context.source, rows, [field], unread);
  for (const [row, before] of changed) {
    const [edit, stored] = [field.edits[row]!, before?.cell ?? field.cells[row]];
    if (typeof edit.cell === 'string' && stored != null) edit.cell = keepNumbers(String(stored), edit.cell);
  }
  for (const row of unread) field.cells[row] = undefined;
}
