import { nameRow, quoteValue } from '../errors';
import type { ModelClass } from '../model/metadata';
import { breathe } from '../pace';
import { isTooLong } from '../values/encode';
import { Draft } from './draft';
import type { Edit, Field } from './field';
import { forEachSource } from './instances';
import type { Plan, Position } from './plan';
import type { RowSet } from './row-set';

const CHECKED: readonly Edit['origin'][] = ['set', 'transform', 'default', 'hook', 'file'];

interface ValidationFailure {
  errors?: { path: string | null; message: string }[];
}

function changedFields({ rows, row }: Position): Field[] {
  return rows.fields.filter((field) => {
    const edit = field.edits[row]?.origin === 'suffix' ? field.edits[row].replaced : field.edits[row];
    return edit !== undefined && !edit.make && field.written && CHECKED.includes(edit.origin);
  });
}

/** What the column itself refuses. SQLite would take some of it, but the same rules should fail everywhere. */
function columnProblem(plan: Plan, { rows, row }: Position, field: Field): string | undefined {
  const { invalid, cell, value, origin } = field.edits[row]!;
  const validates = plan.request.options.validate !== false;
  if (invalid && origin === 'default') return `gets no value: ${invalid}. Give it one with "set" or a hook.`;
  if (invalid) return `can't be ${quoteValue(value)}: ${invalid}.`;
  if (cell === null && (!field.target.nullable || (validates && rows.attributeAt(field, row)?.allowNull === false))) {
    return origin === 'default' ? 'is not copied and has no default. Give it a value with "set".' : "can't be null.";
  }
  const tooLong = validates && isTooLong(field.target, cell ?? null);
  return tooLong ? `can't be longer than ${field.target.maxLength} characters, as ${quoteValue(cell)} is.` : undefined;
}

export function modelValidators(model: ModelClass): string[] {
  return Object.keys(model.options.validate ?? {});
}

/** The attributes to validate, when the model has any validator that concerns them. */
function toValidate(plan: Plan, { rows, row }: Position, fields: readonly Field[]): string[] | undefined {
  if (plan.request.options.validate === false) return undefined;
  const attributes = fields
    .map((field) => (field.edits[row]!.origin === 'file' ? undefined : rows.attributeAt(field, row)))
    .filter((attribute) => attribute !== undefined);
  const hasValidators = attributes.some(({ validate }) => validate) || modelValidators(rows.modelAt(row)).length > 0;
  return attributes.length > 0 && hasValidators ? attributes.map(({ fieldName }) => fieldName) : undefined;
}

/** The failure of the named validators, if they fail. */
export async function runValidators(draft: Draft, names: readonly string[]): Promise<ValidationFailure | undefined> {
  const { instance } = draft;
  const model = instance.constructor as ModelClass;
  const skip = [...Object.keys(model.getAttributes()), ...modelValidators(model)].filter(
    (name) => !names.includes(name),
  );
  const validate = () =>
    instance.validate({ skip, hooks: false }).then(
      () => undefined,
      (error: ValidationFailure) => error,
    );
  const failure = await validate();
  // A parent's new key isn't known yet. Null suits "no sibling has this name"; the source's key suits "has a parent".
  const standIns = failure ? draft.sourceParents() : {};
  if (Object.keys(standIns).length === 0) return failure;
  Object.assign(instance.dataValues, standIns);
  const second = await validate();
  for (const name of Object.keys(standIns)) instance.dataValues[name] = null;
  return second;
}

/** Checks the row's changed values against its columns. Gives the attributes that its validators must still see. */
export function checkColumns(plan: Plan, position: Position): string[] | undefined {
  const fields = changedFields(position);
  for (const field of fields) {
    const problem = columnProblem(plan, position, field);
    if (!problem) continue;
    const subject = position.rows.subject(position.row, field);
    plan.problem(
      position,
      'validation_failed',
      `${nameRow(subject)}: the copy's ${subject.attribute} ${problem}`,
      subject,
    );
    return undefined;
  }
  return toValidate(plan, position, fields);
}

export async function checkValidators(plan: Plan, draft: Draft, names: readonly string[]): Promise<void> {
  const { instance, position } = draft;
  const model = instance.constructor as ModelClass;
  const cause = await runValidators(draft, [...names, ...modelValidators(model)]);
  for (const { path, message } of cause ? (cause.errors ?? [{ path: null, message: String(cause) }]) : []) {
    const attribute = path && names.includes(path) ? path : undefined;
    const subject = { ...position.rows.subject(position.row), ...(attribute && { attribute }) };
    const what = attribute ? `the copy's ${attribute}, ${quoteValue(instance.dataValues[attribute])},` : 'the copy';
    const text = `${nameRow(subject)}: ${what} is not valid: ${message.replace(/\.$/, '')}.`;
    plan.problem(position, 'validation_failed', text, { ...subject, cause });
  }
}

/** Whether validating the attributes runs the application's code, which may look at any other attribute. */
export function needsWholeRow(model: ModelClass, names: readonly string[]): boolean {
  const validators = names.flatMap((name) => Object.entries(model.getAttributes()[name]?.validate ?? {}));
  return validators.some(([name, test]) => typeof test === 'function' && name !== '_checkEnum');
}

/** Validates what the rules change. A copy validates the rows that have hooks after those have run. */
export async function validateRows(plan: Plan, rows: RowSet): Promise<void> {
  if (!rows.fields.some(({ edits }) => edits.some((edit) => edit && CHECKED.includes(edit.origin)))) return;
  const whole = new Map<number, string[]>();
  for (let row = 0; row < rows.size; row++) {
    const { rules } = rows.visits[row];
    if (plan.purpose === 'copy' && plan.hasHooksBefore(rules)) continue;
    const names = checkColumns(plan, { rows, row });
    if (!names) continue;
    if (modelValidators(rules.model).length > 0 || needsWholeRow(rules.model, names)) whole.set(row, names);
    else await checkValidators(plan, new Draft(plan, { rows, row }), names);
    if (row % 100 === 99) await breathe();
  }
  await forEachSource(plan, rows, [...whole.keys()], (source, row) =>
    checkValidators(plan, new Draft(plan, { rows, row }, source), whole.get(row)!),
  );
}
