import type { Model } from 'sequelize';
import { type Attribute, type ModelClass, ownValidators, storedAttributes } from '../../../db/sequelize/metadata';
import { isPlainObject } from '../../../db/sequelize/where';
import type { ResolvedRules } from '../../../rules/resolved';
import { entry } from '../../../support/collections';
import { shown } from '../../../support/errors';
import { letOthersRun } from '../../../support/pace';
import { isTooLong } from '../../cells/encode';
import type { Context } from '../context';
import type { Edit, Field } from '../data/field';
import { ORIGINS, traitsOf } from '../data/origins';
import type { Position, RowSet } from '../data/row-set';
import { forEachSource } from '../source-records';
import { Draft } from '../values/draft';
import { reportValue } from './report';

/** A value that the engine computes is checked only if it is already known not to fit its column. */
const isChecked = (edit: Edit | undefined): edit is Edit =>
  edit !== undefined && (ORIGINS[edit.origin].validated === true || edit.invalid !== undefined);

const isLenient = (edit: Edit | undefined) => traitsOf(edit)?.validated === 'lenient';

interface ValidationFailure {
  errors?: { path: string | null; message: string; validatorKey?: string | null }[];
}

function changedFields({ rows, row }: Position): Field[] {
  return rows.fields.filter((field) => {
    const edit = field.unsuffixed(row);
    return isChecked(edit) && !edit.make && field.written;
  });
}

function attributesOf({ rows, row }: Position, fields: readonly Field[]): Attribute[] {
  return fields
    .map((field) => (field.edits[row]?.origin === 'file' ? undefined : rows.attributeAt(field, row)))
    .filter((attribute) => attribute !== undefined);
}

function lenientFields({ rows, row }: Position): Field[] {
  return rows.fields.filter((field) => isLenient(field.unsuffixed(row)) && field.written);
}

/** Checks a value against its column. SQLite would accept some of these, but rules should fail alike everywhere. */
function columnProblem(context: Context, { rows, row }: Position, field: Field) {
  const { invalid: why, cell, value, origin } = field.edits[row]!;
  const { nullable, maxLength = Infinity } = field.target;
  const validates = context.request.options.validate !== false;
  if (why && origin === 'default') return { reason: 'default_unfit', why } as const;
  if (why) return { reason: 'unfit', values: shown(value), why } as const;
  if (cell === null && (!nullable || (validates && rows.attributeAt(field, row)?.allowNull === false))) {
    return { reason: origin === 'default' ? 'no_default' : 'null' } as const;
  }
  if (!validates || !isTooLong(field.target, cell ?? null)) return undefined;
  return { reason: 'too_long', values: shown(cell), maxLength } as const;
}

function modelValidators(model: ModelClass): string[] {
  return Object.keys(model.options.validate ?? {});
}

/** Ignores the validator that Sequelize adds to every ENUM, which the column check already covers. */
function hasOwnValidator(attribute: Attribute | undefined): boolean {
  return ownValidators(attribute).length > 0;
}

/** The attributes to validate, when the model has any validator that concerns them. */
function toValidate(context: Context, position: Position, changed: readonly Field[]): string[] | undefined {
  if (context.request.options.validate === false) return undefined;
  const { rows, row } = position;
  const isAsGiven = (field: Field) => {
    const edit = field.edits[row];
    const isUnchanged = edit ? edit.origin === 'suffix' && !edit.replaced : !field.linkAt(row);
    return field.written && isUnchanged && hasOwnValidator(rows.attributeAt(field, row));
  };
  const { isUntrusted } = context.source;
  const fields = isUntrusted ? [...changed, ...rows.fields.filter(isAsGiven)] : changed;
  const attributes = attributesOf(position, [...fields, ...lenientFields(position)]);
  const hasValidators = attributes.some(({ validate }) => validate) || modelValidators(rows.modelAt(row)).length > 0;
  return (attributes.length > 0 || isUntrusted) && hasValidators
    ? attributes.map(({ fieldName }) => fieldName)
    : undefined;
}

function failureOf(instance: Model, names: readonly string[]): Promise<ValidationFailure | undefined> {
  const model = instance.constructor as ModelClass;
  const skip = [...Object.keys(model.getAttributes()), ...modelValidators(model)].filter(
    (name) => !names.includes(name),
  );
  return instance.validate({ skip, hooks: false }).then(
    () => undefined,
    (error: ValidationFailure) => error,
  );
}

/** The failure of the named validators, if they fail. */
export async function runValidators(draft: Draft, names: readonly string[]): Promise<ValidationFailure | undefined> {
  const { instance } = draft;
  const first = await failureOf(instance, names);
  // A new parent's key isn't known yet. Try null (for uniqueness validators), then the source's key (for presence).
  const standIns = first ? draft.sourceParents() : {};
  if (Object.keys(standIns).length === 0) return first;
  Object.assign(instance.dataValues, standIns);
  const second = await failureOf(instance, names);
  for (const name of Object.keys(standIns)) instance.dataValues[name] = null;
  return second;
}

/** Checks the row's changed values against their columns. Returns the attributes that still need validating. */
export function checkColumns(context: Context, position: Position): string[] | undefined {
  const fields = changedFields(position);
  for (const field of fields) {
    const problem = columnProblem(context, position, field);
    if (!problem) continue;
    reportValue(context, position, { ...problem, ...position.rows.subject(position.row, field) });
    return undefined;
  }
  return toValidate(context, position, fields);
}

/** The source's own failures of those validators that run only because of lenient edits. */
async function inheritedErrors(context: Context, draft: Draft) {
  const { position } = draft;
  if (context.source.isUntrusted) return [];
  const names = attributesOf(position, lenientFields(position)).map(({ fieldName }) => fieldName);
  if (names.length === 0) return [];
  if (attributesOf(position, changedFields(position)).length === 0)
    names.push(...modelValidators(draft.instance.constructor as ModelClass));
  return (await failureOf(draft.asStored(), names))?.errors ?? [];
}

export async function checkValidators(context: Context, draft: Draft, names: readonly string[]): Promise<void> {
  const { instance, position } = draft;
  const model = instance.constructor as ModelClass;
  const cause = await runValidators(draft, [...names, ...modelValidators(model)]);
  if (!cause) return;
  const inherited = await inheritedErrors(context, draft);
  for (const { path, message, validatorKey } of cause.errors ?? [{ path: null, message: String(cause) }]) {
    // Messages aren't compared, since they may quote the value.
    if (inherited.some((error) => error.path === path && error.validatorKey === validatorKey)) continue;
    const attribute = path && names.includes(path) ? path : undefined;
    const subject = { ...position.rows.subject(position.row), attribute };
    if (attribute && validatorKey === 'is_null') {
      reportValue(context, position, { reason: 'null', ...subject }, cause);
      continue;
    }
    const facts = {
      reason: 'validator',
      ...subject,
      values: attribute ? shown(instance.dataValues[attribute]) : [],
      validator:
        attribute && validatorKey && isPlainValidator(model, attribute, validatorKey) ? validatorKey : undefined,
      said: message.replace(/\.$/, ''),
    } as const;
    reportValue(context, position, facts, cause);
  }
}

/** Whether the validator is built into Sequelize and has no custom message. */
function isPlainValidator(model: ModelClass, attribute: string, name: string): boolean {
  const rule = model.getAttributes()[attribute].validate?.[name];
  return rule !== undefined && typeof rule !== 'function' && !(isPlainObject(rule) && rule.msg);
}

/** Whether validating the attributes runs the application's code, which may look at any other attribute. */
export function needsWholeRow(model: ModelClass, names: readonly string[]): boolean {
  const validators = names.flatMap((name) => ownValidators(model.getAttributes()[name]));
  return validators.some(([, test]) => typeof test === 'function');
}

/**
 * Validates the values that the rules change, or every value of an untrusted source. In a copy, rows with hooks are
 * validated after those have run. Untrusted rows in `refused` skip the validators, which would repeat the problem.
 */
export async function validateRows(context: Context, rows: RowSet, refused?: ReadonlySet<number>): Promise<void> {
  const hasValidators = ({ model }: ResolvedRules) =>
    modelValidators(model).length > 0 || storedAttributes(model).some(hasOwnValidator);
  const isValidated = rows.everyRules.some(hasValidators);
  const checksAll = context.source.isUntrusted && isValidated;
  const needsCheck = (edit: Edit) => (isValidated && isLenient(edit)) || isChecked(edit);
  if (!checksAll && !rows.fields.some((field) => field.hasEdit(needsCheck))) return;
  // Most rows have the same list of names, so lists are shared to save memory.
  const lists = new Map<string, string[]>();
  const whole = new Map<number, string[]>();
  for (let row = 0; row < rows.size; row++) {
    const { rules } = rows.visits[row];
    if (context.purpose === 'copy' && context.hooks.areAhead(rows, row)) continue;
    const names = checkColumns(context, { rows, row });
    if (!names || (checksAll && refused?.has(row))) continue;
    const needsSource = checksAll || modelValidators(rules.model).length > 0 || needsWholeRow(rules.model, names);
    if (needsSource)
      whole.set(
        row,
        entry(lists, names.join(), () => names),
      );
    else await checkValidators(context, new Draft(context, { rows, row }), names);
    if (row % 100 === 99) await letOthersRun();
  }
  await forEachSource(context, rows, [...whole.keys()], (source, row) =>
    checkValidators(context, new Draft(context, { rows, row }, source), whole.get(row)!),
  );
}
