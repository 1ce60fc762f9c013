import { isPlainObject } from '../db/sequelize/where';
import { invalidRules } from '../support/errors';
import type { Rules } from './types';

/** A model's entry in a rules file. Each answer is an object of its own, so that no two of them can repeat a key. */
type FiledRules = Rules & { answers?: readonly Rules[] };

const valuesRuledBy = ({ except = [], keep = [], set = {}, unique = {} }: Rules) =>
  new Set([except, keep, Object.keys(set), Object.keys(unique)].flat());

/** The entry's own rules, and then its answers. `check` validates the shape of each. */
export function layersOf(model: string, entry: FiledRules, check: (rules: Rules, where: string) => void): Rules[] {
  const { answers = [], ...own } = entry;
  if (!Array.isArray(answers) || !answers.every(isPlainObject)) {
    throw invalidRules(`The answers of ${model} must be a list of rules, such as [{ keep: ['code'] }].`, { model });
  }
  check(own, `the rules of ${model}`);
  const answered = new Set<string>();
  for (const answer of answers as Rules[]) {
    check(answer, `the answers of ${model}`);
    for (const name of valuesRuledBy(answer)) {
      if (answered.has(name)) throw invalidRules(`${model}.${name} has two answers. Remove one of them.`, { model });
      answered.add(name);
    }
  }
  return [own, ...(answers as Rules[])];
}
