import { isPath, type ModelClass, storedNames } from '../db/sequelize/metadata';
import { isPlainObject } from '../db/sequelize/where';
import { invalidRules } from '../support/errors';
import { type Location, locationText, parseLocation } from './paths';
import type { NameCheck, PathRule } from './resolved';
import { checkValue, oneOf } from './shapes';
import type { Rules } from './types';

function isJsonData(value: unknown): boolean {
  if (Array.isArray(value)) return value.every(isJsonData);
  if (isPlainObject(value)) return Object.values(value).every((each) => each === undefined || isJsonData(each));
  if (value instanceof Date) return Number.isFinite(value.getTime());
  return value === null || ['string', 'boolean'].includes(typeof value) || Number.isFinite(value);
}

/** The paths in `except`, `keep`, `unique` and `set`, in the order in which they apply. The last rule for a path decides. */
export function mergePaths(model: ModelClass, layers: readonly Rules[], exists: NameCheck): PathRule[] {
  const stored = storedNames(model);
  let rules: PathRule[] = [];
  const forget = (test: (rule: PathRule) => unknown) => (rules = rules.filter((rule) => !test(rule)));
  const locate = (rule: string, name: string): Location | undefined => {
    if (!isPath(model, name)) return undefined;
    const location = parseLocation(name, stored, `"${rule}" for ${model.name}.${name}`);
    return exists('attribute', location.attribute, stored, rule) ? location : undefined;
  };
  const add = (kind: PathRule['kind'], location: Location | undefined, json?: string) => {
    if (!location) return;
    const name = locationText(location);
    forget((rule) => rule.name === name);
    rules.push({ ...location, name, kind, json });
  };
  const given = (rule: object = {}) => Object.entries(rule).filter(([, value]) => value !== undefined);

  for (const { except = [], keep = [], unique, set } of layers) {
    forget(({ attribute }) => except.includes(attribute) || keep.includes(attribute));
    forget(({ attribute, kind }) => kind === 'set' && set?.[attribute] !== undefined);
    for (const name of except) add('except', locate('except', name));
    for (const name of keep) add('keep', locate('keep', name));
    for (const [name, rule] of given(unique)) {
      const location = locate('unique', name);
      if (!location) continue;
      checkValue(rule, oneOf('random', false), `The unique rule of the path ${model.name}.${name}`);
      if (rule) add('random', location);
      else forget((earlier) => earlier.kind === 'random' && earlier.name === locationText(location));
    }
    for (const [name, value] of given(set)) {
      const location = locate('set', name);
      if (!location) continue;
      checkValue(value, [isJsonData, 'JSON data'], `The value that "set" gives ${model.name}.${name}`);
      if (location.path.at(-1) === '**')
        throw invalidRules(`"set" can't end the path ${model.name}.${name} with **. Name a property after it.`);
      add('set', location, JSON.stringify(value));
    }
  }
  return rules;
}
