import type { Rules } from '../../rules/types';
import { invalidRules } from '../../support/errors';
import type { CloneManyOptions } from './types';

/** Checks `setEach`, and returns its lists by attribute. */
export function valuesForEach({
  setEach = {},
  set = {},
  times = 1,
}: CloneManyOptions): Map<string, readonly unknown[]> {
  const lists = new Map<string, readonly unknown[]>();
  for (const [name, list] of Object.entries(setEach)) {
    if (list === undefined) continue;
    if (!Array.isArray(list) || list.length !== times || Array.from(list).includes(undefined))
      throw invalidRules(`"setEach.${name}" must be a list of one value for each copy, and "times" is ${times}.`);
    if (/\.|\[]/.test(name))
      throw invalidRules(`"setEach" takes whole attributes, and "${name}" is a path. Use "set".`);
    if (set[name] !== undefined) throw invalidRules(`"set" and "setEach" both give "${name}". Remove one of the two.`);
    lists.set(name, list);
  }
  return lists;
}

/** Adds the first copy's values to `set`, so that every check and stage treats those attributes as set. */
export function withFirstValues(rules: Rules, lists: ReadonlyMap<string, readonly unknown[]>): Rules {
  if (lists.size === 0) return rules;
  const first = Object.fromEntries([...lists].map(([name, [value]]) => [name, value]));
  return { ...rules, set: { ...rules.set, ...first } };
}
