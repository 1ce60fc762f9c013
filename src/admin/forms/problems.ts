import type { ValidationErrorItem } from 'sequelize';
import { isCloneError } from '../../support/errors';
import { isBadValue } from '../http/errors';
import type { Resource } from '../models/resource';

/** Why a save was refused: messages for single attributes, and one for the form as a whole. */
export interface Problems {
  status: number;
  fields: Map<string, string>;
  general?: string;
}

const VALIDATORS: Record<string, string> = {
  is_null: 'This is required.',
  notEmpty: 'This is required.',
  isEmail: 'Enter an e-mail address.',
  isUrl: 'Enter a web address.',
  isURL: 'Enter a web address.',
};
const UNSHOWN = 'A value that the admin doesn’t show is missing or not valid, so this can’t be saved here.';

/** A readable message for a built-in Sequelize validator, in place of "Validation len on title failed". */
export function validatorText(key: string, args: unknown): string {
  const [first, second] = [args].flat(2);
  if (key === 'len') return `Use ${second === undefined ? `at least ${first}` : `${first} to ${second}`} characters.`;
  if (key === 'min' || key === 'max') return `Enter ${key === 'min' ? 'at least' : 'at most'} ${first}.`;
  return VALIDATORS[key] ?? 'Enter a value of the expected form.';
}

function messageOf(resource: Resource, item: ValidationErrorItem, taken = 'this'): string {
  const { validatorKey: key, message } = item;
  if (key === 'not_unique' && / must be unique$/.test(message)) return `Another ${resource.noun} has ${taken} already.`;
  // Any other message is a custom one from the model, so show it as it is.
  if (!/^Validation \w+ on .+ failed$| cannot be null$/.test(message)) return message;
  return validatorText(key ?? '', item.validatorArgs);
}

function validationProblems(resource: Resource, items: ValidationErrorItem[]): Problems {
  const problems: Problems = { status: 422, fields: new Map() };
  const attributes = Object.entries(resource.model.getAttributes());
  for (const item of items) {
    // `path` is a column for a unique violation (an index on MySQL), and the validator's name for a model validator.
    const name = attributes.find(([name, { field }]) => item.path === name || item.path === field)?.[0];
    if (name === undefined) problems.general = messageOf(resource, item, 'these values');
    else if (resource.hidden.has(name)) problems.general ??= UNSHOWN;
    else if (!problems.fields.has(name)) problems.fields.set(name, messageOf(resource, item));
  }
  if (items.length === 0) problems.general = `Another ${resource.noun} has one of these values already.`;
  return problems;
}

/** Returns `undefined` if the form didn't cause the error. Database messages can leak values, so none is shown. */
export function problemsOf(resource: Resource, error: unknown): Problems | undefined {
  const { name, errors = [] } = (error ?? {}) as { name?: string; errors?: ValidationErrorItem[] };
  const general = (status: number, message: string) => ({ status, fields: new Map(), general: message });
  if (name === 'SequelizeValidationError' || name === 'SequelizeUniqueConstraintError') {
    return validationProblems(resource, errors);
  }
  if (name === 'SequelizeOptimisticLockError') return general(409, 'Someone else saved this just now. Save again.');
  if (name === 'SequelizeForeignKeyConstraintError') {
    return general(409, 'A value points to a record that doesn’t exist, or other records depend on the old value.');
  }
  if (isCloneError(error) && error.facts?.reason.startsWith('adjustment_')) {
    return general(409, 'The database refused to update the positions or counts of other records. Try another place.');
  }
  if (isBadValue(error) || name === 'SequelizeExclusionConstraintError') {
    return general(422, 'The database refused a value: it is too long, out of range, or against a rule of the table.');
  }
  return undefined;
}
