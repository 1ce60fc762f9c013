import { isPath, storedNames, tableKey } from '../../../db/sequelize/metadata';
import { placingAttributes, type ResolvedRules } from '../../../rules/resolved';
import { invalidRules } from '../../../support/errors';
import { suggest } from '../../../support/text';
import type { Checking } from './record';

/** The attributes that `order`, `tree` and `counters` depend on, which overwriting would make inconsistent. */
function governed({ book, models }: Checking, rules: ResolvedRules): string[] {
  const counted = book
    .withCounters(Object.values(models))
    .flatMap(({ counters }) => [...counters.values()])
    .filter(({ target, through }) => !through && tableKey(target.model) === tableKey(rules.model));
  return [...placingAttributes(rules), ...counted.map(({ target }) => target.key)];
}

export function checkOverwritten(checking: Checking, rules: ResolvedRules, overwrite: true | readonly string[]) {
  const { model } = rules;
  const refuse = (attribute: string, problem: string) => invalidRules(problem, { model: model.name, attribute });
  const stored = storedNames(model);
  for (const name of overwrite === true ? [] : overwrite) {
    if (!stored.includes(name)) {
      throw refuse(name, `${model.name} has no attribute "${name}", which "overwrite" names. ${suggest(name, stored)}`);
    }
    if (model.primaryKeyAttributes.includes(name) || governed(checking, rules).includes(name)) {
      throw refuse(
        name,
        `${model.name}.${name} says which record it is or where it stands, so "overwrite" can't change it. Remove it there.`,
      );
    }
  }
  for (const rule of ['set', 'transform'] as const) {
    const given = Object.entries(checking.rules[rule] ?? {}).filter(([, value]) => value !== undefined);
    const names = given.map(([name]) => (isPath(model, name) ? name.split(/[.[]/)[0] : name));
    const idle = names.find((name) => overwrite !== true && !overwrite.includes(name));
    if (idle === undefined) continue;
    throw refuse(
      idle,
      `The record of "into" keeps its own ${idle}, so "${rule}" has no effect on it. List it under "overwrite", or remove it.`,
    );
  }
  return overwrite === true || overwrite.length > 0 ? overwrite : undefined;
}
