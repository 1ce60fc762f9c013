import { types } from 'node:util';
import { isModelClass } from '../db/sequelize/metadata';
import { isPlainObject } from '../db/sequelize/where';
import { invalidRules } from '../support/errors';
import { suggest } from '../support/text';
import type { Limits } from './options';
import type { FileRule, ModelRules, RelationKey, RelationRule, Rules } from './types';

/** A test for a setting's value, and a description of valid values for the error message. */
export type Shape = readonly [test: (value: unknown) => boolean, expected: string];
/** Requires a shape for every key of `Settings`. */
export type Shapes<Settings = Record<string, unknown>> = Record<keyof Settings, Shape>;

const isString = (value: unknown) => typeof value === 'string';
const isNames = (value: unknown) => Array.isArray(value) && value.every(isString);

export const hasMethods = (value: unknown, ...names: string[]) =>
  names.every((name) => typeof (value as Record<string, unknown> | null)?.[name] === 'function');

export const wholeNumber = (least: number, most = Infinity): Shape => [
  (value) => Number.isSafeInteger(value) && (value as number) >= least && (value as number) <= most,
  `a whole number ${most === Infinity ? `of at least ${least}` : `from ${least} to ${most}`}`,
];

export const oneOf = (...values: unknown[]): Shape => [
  (value) => values.includes(value),
  values.map((value) => JSON.stringify(value)).join(' or '),
];

export const ANYTHING: Shape = [() => true, ''];
export const TEXT: Shape = [isString, 'a string'];
export const FLAG = oneOf(true, false);
export const FUNCTION: Shape = [(value) => typeof value === 'function', 'a function'];
export const OBJECT: Shape = [isPlainObject, 'an object'];
export const NAMES: Shape = [isNames, 'a list of names'];
export const STORAGE: Shape = [
  (value) => hasMethods(value, 'stat', 'read', 'write', 'delete', 'list'),
  'a storage, with the methods stat, read, write, delete and list',
];
export const STORAGE_OR_NAME: Shape = [(value) => isString(value) || STORAGE[0](value), `${STORAGE[1]}, or its name`];
export const MODEL: Shape = [(value) => isString(value) || isModelClass(value), 'a model or its name'];
const OBJECT_OR_OFF: Shape = [(value) => value === false || isPlainObject(value), 'an object, or false'];
const WHERE: Shape = [(value) => typeof value === 'object' && value !== null, 'a Sequelize condition'];

export const RULES: Shapes<Rules> = {
  relations: [
    (value) => value === 'all' || isNames(value) || isPlainObject(value),
    '"all", a list of names, or an object of names',
  ],
  kinds: [
    (value) => Array.isArray(value) && value.every((kind) => ['hasOne', 'hasMany', 'belongsToMany'].includes(kind)),
    'a list of "hasOne", "hasMany" and "belongsToMany"',
  ],
  files: [(value) => isNames(value) || isPlainObject(value), 'a list of names, or an object of names'],
  except: NAMES,
  only: NAMES,
  keep: NAMES,
  set: OBJECT,
  transform: OBJECT,
  unique: OBJECT,
  references: OBJECT,
  order: OBJECT_OR_OFF,
  counters: OBJECT,
  tree: OBJECT_OR_OFF,
  dates: NAMES,
  match: [(value) => isNames(value) || OBJECT_OR_OFF[0](value), 'a list of names, { by, missing }, or false'],
  profiles: OBJECT,
  onCloning: FUNCTION,
  onCloned: FUNCTION,
};

export const MODEL_RULES: Shapes<ModelRules> = {
  ...RULES,
  inherit: oneOf('merge', 'parent', 'own'),
  typeColumn: TEXT,
  typeValue: [(value) => isString(value) || typeof value === 'number', 'a string or a number'],
};

export const PIVOT_RULES: Shapes<Required<RelationRule>['through']> = { ...RULES, where: WHERE };
const isScopeValue = (value: unknown) => isString(value) || typeof value === 'boolean' || Number.isFinite(value);
export const RELATION_KEY: Shapes<RelationKey> = {
  model: MODEL,
  foreignKey: TEXT,
  kind: oneOf('hasMany', 'belongsTo'),
  sourceKey: TEXT,
  targetKey: TEXT,
  scope: [
    (value) =>
      isPlainObject(value) &&
      Reflect.ownKeys(value).every((name) => isString(name) && [value[name]].flat().every(isScopeValue)),
    'an object of strings, numbers or booleans, or of lists of them',
  ],
};
export const RELATION_RULES: Shapes<RelationRule> = {
  ...PIVOT_RULES,
  ...RELATION_KEY,
  mode: oneOf('copy', 'link', 'skip'),
  if: FUNCTION,
  filter: FUNCTION,
  through: OBJECT,
};

export const FILE_RULE: Shapes<FileRule> = {
  mode: oneOf('copy', 'share', 'clear'),
  storage: STORAGE_OR_NAME,
  key: FUNCTION,
  missing: oneOf('fail', 'clear', 'keep'),
  url: [(value) => isString(value) || hasMethods(value, 'toKey', 'fromKey'), 'a prefix, or { toKey, fromKey }'],
  list: FLAG,
  variants: [
    (value) =>
      FUNCTION[0](value) || (Array.isArray(value) && value.every((item) => isString(item) || FUNCTION[0](item))),
    'a list of templates, or a function',
  ],
};

export const TRANSFORM_STEP: Shapes = {
  prepend: TEXT,
  append: TEXT,
  replace: [
    (value) => Array.isArray(value) && (isString(value[0]) || types.isRegExp(value[0])) && isString(value[1]),
    '[pattern, text]',
  ],
  nullify: FLAG,
};

export const UNIQUE_RULE: Shape = [
  (value) => typeof value === 'function' || ['text', 'slug', 'random', 'next', false].includes(value as string),
  '"text", "slug", "random", "next", false or a function',
];

export const REFERENCE: Shapes = {
  model: MODEL,
  key: TEXT,
  type: TEXT,
  models: OBJECT,
  pattern: TEXT,
  where: RELATION_KEY.scope,
};
export const PATTERN_REFERENCE: Shapes = { model: MODEL, pattern: TEXT, where: RELATION_KEY.scope };

/** A hint to append to the error message if the rejected value is a promise. */
export function awaitHint(value: unknown): string {
  return hasMethods(value, 'then') ? ' This is a promise: put `await` before it.' : '';
}

export function checkValue(value: unknown, [test, expected]: Shape, place: string): void {
  if (!test(value)) throw invalidRules(`${place} must be ${expected}.${awaitHint(value)}`);
}

/** Whether unknown settings are ignored. A function ignores them too, and is called with a warning for each. */
export type SkipUnknown = boolean | ((warning: string) => void);

/** Checks an object of settings. `place` describes it for error messages, as in "the rules of Article". */
export function checkShape(settings: unknown, shapes: Shapes, place: string, skipUnknown: SkipUnknown = false): void {
  if (!isPlainObject(settings)) throw invalidRules(`Expected an object for ${place}.`);
  for (const [name, value] of Object.entries(settings)) {
    if (Object.hasOwn(shapes, name)) {
      if (value !== undefined) checkValue(value, shapes[name], `"${name}" in ${place}`);
    } else if (!skipUnknown) {
      throw invalidRules(`Unknown option "${name}" in ${place}. ${suggest(name, Object.keys(shapes))}`);
    } else if (skipUnknown !== true) {
      skipUnknown(`The unknown option "${name}" in ${place} was skipped.`);
    }
  }
}

export const SEQUELIZE: Shape = [
  (value) => hasMethods(value, 'query', 'transaction', 'getDialect'),
  'a Sequelize instance',
];

export const AT_LEAST_ZERO: Shape = [(value) => typeof value === 'number' && value >= 0, 'a number of at least 0'];

export function checkLimits(limits: Limits = {}): void {
  checkShape(limits, { rows: AT_LEAST_ZERO, depth: AT_LEAST_ZERO, bytes: AT_LEAST_ZERO }, 'the limits');
}
