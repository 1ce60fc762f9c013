import type { Model, ModelStatic } from 'sequelize';
import { setFindByKey } from '../db/sequelize/associations';
import { ancestry, type ModelClass } from '../db/sequelize/metadata';
import { invalidRules } from '../support/errors';
import { declaredByKey } from './by-key-search';
import { checkShape, FLAG } from './shapes';
import type { ModelRules, Rules } from './types';

/** Kept on the class under a global symbol, so that two copies of this package see the same rules. */
const DECLARATION = Symbol.for('sequelize-cloner.declaration');

export interface Declaration {
  /** From `cloneable()` or `@Cloneable()`. */
  rules?: ModelRules | false;
  /** From the decorators of its properties. */
  decorated: ModelRules[];
  /** From `cloneable()` with `merge`. */
  merged?: ModelRules[];
  /** From `declareRules()`. */
  filed?: (ModelRules | false)[];
}

export function ownDeclaration(model: object): Declaration | undefined {
  return Object.hasOwn(model, DECLARATION) ? (model as { [DECLARATION]: Declaration })[DECLARATION] : undefined;
}

/** The declaration, for the caller to change. What was derived from the declarations so far is dropped. */
export function openDeclaration(model: object): Declaration {
  setFindByKey(declaredByKey((each) => declaredRules(each).layers));
  const declaration = ownDeclaration(model) ?? { decorated: [] };
  Object.defineProperty(model, DECLARATION, { value: declaration });
  return declaration;
}

/**
 * Declares how a model is copied, or with `false` that it is never copied. A second call replaces the first. A call
 * with `merge` adds to the existing rules instead, and doesn't change whether the model can be copied. The rules are
 * checked when they are used, so associations may be declared later.
 */
export function cloneable<M extends Model, C extends abstract new (...args: never[]) => M = ModelStatic<M>>(
  model: C & (abstract new (...args: never[]) => M),
  rules: ModelRules<NoInfer<M>> | false = {},
  options: { merge?: boolean } = {},
): C {
  if (typeof model !== 'function') {
    throw invalidRules('cloneable() takes a model class first, as in cloneable(Article, rules).');
  }
  checkShape(options, { merge: FLAG }, 'the options of cloneable()');
  const declaration = openDeclaration(model);
  const given = rules as ModelRules | false;
  if (!options.merge) declaration.rules = given;
  else if (given) declaration.merged = [...(declaration.merged ?? []), given];
  else throw invalidRules("`false` can't be merged into a model's rules. Leave out { merge: true }.");
  return model;
}

export interface Declared {
  /** `undefined` when neither the class nor an ancestor has a declaration. */
  cloneable: boolean | undefined;
  /** The ancestors' rules come first. */
  layers: ModelRules[];
}

/** A setting that a class doesn't inherit as a layer. A rules file overrides the class's own declaration. */
export function ownSetting<K extends Exclude<keyof ModelRules, keyof Rules>>(model: object, key: K): ModelRules[K] {
  const { rules, filed = [] } = ownDeclaration(model) ?? {};
  const layers = [rules, ...filed].flatMap((layer) => layer || []);
  return layers.findLast((layer) => layer[key] !== undefined)?.[key];
}

/** @internal */
export function declaredRules(model: ModelClass): Declared {
  let declared: Declared = { cloneable: undefined, layers: [] };
  for (const member of ancestry(model).reverse()) {
    const declaration = ownDeclaration(member);
    if (!declaration) continue;
    const { rules, decorated, merged = [], filed = [] } = declaration;
    const own = rules === false || rules === undefined ? decorated : [rules, ...decorated];
    const inherit = ownSetting(member, 'inherit');
    if (inherit === 'parent') declared = { cloneable: declared.cloneable ?? true, layers: declared.layers };
    else if (rules !== undefined || decorated.length > 0 || filed.length > 0) {
      declared = { cloneable: true, layers: inherit === 'own' ? own : [...declared.layers, ...own] };
    }
    if (rules === false || filed.includes(false)) declared.cloneable = false;
    declared.layers = [...declared.layers, ...merged, ...filed.flatMap((layer) => layer || [])];
  }
  return declared;
}
