import type { Sequelize } from 'sequelize';
import { ordinaryModels } from '../../db/sequelize/ordinary-models';
import { ancestry, isModelClass, type ModelClass, unscoped } from '../../db/sequelize/metadata';
import { declaredRules, ownDeclaration } from '../../rules/declare';
import { RuleBook } from '../../rules/rule-book';
import { invalidRules, isCloneError } from '../../support/errors';
import { reachFrom } from './draft';

/** Invalid rules give `undefined`. The check of that model reports them. */
function reachOf(model: ModelClass): RuleBook | undefined {
  try {
    return reachFrom(model, new RuleBook({}));
  } catch (error) {
    if (isCloneError(error)) return undefined;
    throw error;
  }
}

/** A rules file also has entries for a copy's children, and for the parents that count it. Those aren't roots. */
function withoutParts(models: ModelClass[]): ModelClass[] {
  const reach = new Map(models.map((model) => [model, reachOf(model)?.models]));
  const isDeclaredInCode = (model: ModelClass) =>
    ancestry(model).some((each) => ownDeclaration(each)?.rules ?? ownDeclaration(each)?.decorated.length);
  const onlyServesOthers = (model: ModelClass) => {
    const names = declaredRules(model).layers.flatMap(Object.keys);
    return names.length > 0 && names.every((name) => name === 'counters' || name === 'match');
  };
  const isPart = (model: ModelClass) =>
    models.some((other) => reach.get(other)?.has(model) && !reach.get(model)?.has(other));
  const roots = models.filter(
    (model) => !reach.get(model) || isDeclaredInCode(model) || !(isPart(model) || onlyServesOthers(model)),
  );
  return roots.length > 0 ? roots : models;
}

function defaultRoots(sequelize: Sequelize): ModelClass[] {
  const hasKey = (model: ModelClass) => model.primaryKeyAttributes.length > 0;
  const declared = Object.values(sequelize.models).filter((model) => hasKey(model) && declaredRules(model).cloneable);
  if (declared.length > 0) return withoutParts(declared);
  return ordinaryModels(sequelize).filter((model) => hasKey(model) && declaredRules(model).cloneable === undefined);
}

/** The given models, or else those with rules. If none has rules, all but the pivots and migration tables. */
export function rootsOf(sequelize: Sequelize, given: unknown, profile?: string): ModelClass[] {
  if (given !== undefined && !(Array.isArray(given) && given.length > 0 && given.every(isModelClass))) {
    throw invalidRules('check() takes a list of model classes, as in check([Article]), or undefined for all.');
  }
  const roots = given ? [...new Set((given as ModelClass[]).map(unscoped))] : defaultRoots(sequelize);
  if (roots.length === 0) throw invalidRules('There is no model that can be copied.');
  for (const { name, primaryKeyAttributes, sequelize: owner } of roots) {
    if (owner !== sequelize) throw invalidRules(`${name} belongs to another Sequelize instance than the cloner.`);
    if (primaryKeyAttributes.length === 0)
      throw invalidRules(`${name} has no primary key, so its rows are only copied as children. Check their parent.`);
  }
  if (profile !== undefined && !roots.some((model) => reachOf(model)?.profiles.has(profile) ?? true)) {
    throw invalidRules(`None of these models has the profile "${profile}".`);
  }
  return roots;
}
