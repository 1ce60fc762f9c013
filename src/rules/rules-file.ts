import type { Sequelize } from 'sequelize';
import { isPlainObject } from '../db/sequelize/where';
import { invalidRules } from '../support/errors';
import { layersOf } from './answers';
import { openDeclaration } from './declare';
import { modelNamed } from './merge-references';
import {
  awaitHint,
  checkShape,
  checkValue,
  MODEL_RULES,
  PIVOT_RULES,
  RELATION_RULES,
  RULES,
  SEQUELIZE,
  type Shapes,
} from './shapes';
import type { RelationRule, RulesByModel } from './types';

/** Checks the shape of some rules, and of the rules nested in them. A rule may contain itself. */
function checkNested(rules: unknown, shapes: Shapes, place: string, above: readonly unknown[] = []): void {
  if (above.includes(rules)) return;
  checkShape(rules, shapes, place);
  const { relations, profiles = {}, through } = rules as RelationRule;
  const path = [...above, rules];
  for (const [name, rule] of Object.entries(isPlainObject(relations) ? relations : {})) {
    if (rule === undefined || typeof rule === 'boolean') continue;
    checkNested(rule, RELATION_RULES, `the relation "${name}" in ${place}`, path);
  }
  for (const [name, profile] of Object.entries(profiles)) {
    checkNested(profile, RULES, `the profile "${name}" in ${place}`, path);
  }
  if (through) checkNested(through, PIVOT_RULES, `"through" of ${place}`, path);
}

/** The default export of an ES module, also of one that was compiled to CommonJS. A model may be named "default". */
function contentsOf(given: unknown, { models }: Sequelize): unknown {
  const loaded = Object(given) as { default?: unknown; __esModule?: boolean; [Symbol.toStringTag]?: string };
  const isModule = loaded.__esModule === true || loaded[Symbol.toStringTag] === 'Module';
  const isWrapper = Object.keys(loaded).join() === 'default' && !Object.hasOwn(models, 'default');
  return (isModule || isWrapper) && 'default' in loaded ? loaded.default : given;
}

/** The entry that each layer came from, so that declaring a file again replaces its layers. */
const entries = new WeakMap<object, unknown>();

/**
 * Adds rules to the models that they name, as a rules file holds them. They override the models' own rules, whichever
 * were declared first. If a model's name or a rule's shape is wrong, nothing is declared.
 */
export function declareRules(sequelize: Sequelize, rules: RulesByModel | { default: RulesByModel }): void {
  checkValue(sequelize, SEQUELIZE, 'The first argument of declareRules()');
  const byName = contentsOf(rules, sequelize);
  if (!isPlainObject(byName)) {
    throw invalidRules(
      `The rules must be an object with a key for each model's name, as in { Article: { relations: ['photos'] } }.${awaitHint(byName)}`,
    );
  }
  const checked = Object.entries(byName as RulesByModel).map(([name, own]) => {
    const model = modelNamed(sequelize.models, name, 'the rules');
    if (own === false) return { model, own, layers: [own] };
    if (!isPlainObject(own)) {
      throw invalidRules(`The rules of ${name} must be an object, such as {}, or false if it is never copied.`, {
        model: name,
      });
    }
    return { model, own, layers: layersOf(name, own, (layer, where) => checkNested(layer, MODEL_RULES, where)) };
  });
  for (const { model, own, layers } of checked) {
    const declaration = openDeclaration(model);
    for (const layer of layers) if (layer) entries.set(layer, own);
    const others = (declaration.filed ?? []).filter((earlier) => (earlier && entries.get(earlier)) !== own);
    declaration.filed = [...others, ...layers];
  }
}
