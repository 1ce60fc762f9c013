import type { Sequelize } from 'sequelize';
import { type Association, associationsAmong, type FindByKey } from '../db/sequelize/associations';
import { ancestry, type ModelClass } from '../db/sequelize/metadata';
import { asDefined } from '../db/sequelize/schemas';
import { isPlainObject } from '../db/sequelize/where';
import { entry } from '../support/collections';
import { isCloneError } from '../support/errors';
import { associationByKey, hasKey } from './by-key';
import type { RelationRule, Rules } from './types';

type Step = [model: ModelClass, name: string, rule: RelationRule];

/**
 * Collects the relations that rules define by key, at any depth and in every profile. It passes over a wrong
 * definition, which must not affect other models: `mergeRelations` reports the mistake when that rule is used.
 */
export class KeySearch {
  readonly found: Association[] = [];
  /** The rules of relations that don't exist, or don't exist yet. */
  private waiting: Step[] = [];
  private readonly seen = new Map<ModelClass, Set<unknown>>();

  /** `findKnown` gives the relations that other rules have defined. */
  constructor(private readonly findKnown: FindByKey = () => []) {}

  get isComplete(): boolean {
    return this.waiting.length === 0;
  }

  associationsOf(model: ModelClass): Map<string, Association> {
    return associationsAmong(model, [...this.findKnown(model), ...this.found]);
  }

  add(model: ModelClass, layers: readonly Rules[]): void {
    for (const rules of layers) this.enter(model, rules);
    // A rule may name a relation that a later rule defines, so the steps repeat until none of them succeeds.
    for (let hasMoved = true; hasMoved;) {
      hasMoved = false;
      for (const step of this.waiting.splice(0)) {
        if (this.follow(step)) hasMoved = true;
        else this.waiting.push(step);
      }
    }
  }

  private enter(model: ModelClass, rules: unknown): void {
    const seen = entry(this.seen, model, () => new Set());
    if (!isPlainObject(rules) || seen.has(rules)) return;
    seen.add(rules);
    const entries = (object: unknown) => (isPlainObject(object) ? Object.entries(object) : []);
    for (const [name, rule] of entries(rules.relations)) {
      if (isPlainObject(rule)) this.waiting.push([model, name, rule]);
    }
    for (const [, profile] of entries(rules.profiles)) this.enter(model, profile);
  }

  private follow([model, name, rule]: Step): boolean {
    const association = this.associationsOf(model).get(name) ?? this.define(model, name, rule);
    if (!association) return false;
    this.enter(association.target.model, rule);
    if (association.through) this.enter(association.through.model, rule.through);
    return true;
  }

  private define(...[model, name, rule]: Step): Association | undefined {
    if (!hasKey(rule)) return undefined;
    try {
      this.found.push(associationByKey(model, name, rule));
      return this.found.at(-1);
    } catch (error) {
      if (isCloneError(error)) return undefined;
      throw error;
    }
  }
}

/** Changes when a model or an association is added. */
function sizeOf({ models }: Sequelize): number {
  return Object.values(models).reduce((size, { associations }) => size + 1 + Object.keys(associations).length, 0);
}

/** Finds the relations that the models' own rules define, and caches them until a new model or association matters. */
export function declaredByKey(layersOf: (model: ModelClass) => readonly Rules[]): FindByKey {
  const cache = new WeakMap<Sequelize, { search: KeySearch; models: Set<ModelClass>; size: number }>();
  return (model) => {
    const { sequelize } = model;
    if (!sequelize) return [];
    const known = cache.get(sequelize);
    const isNew = !known?.models.has(asDefined(model)) && Object.hasOwn(sequelize.models, model.name);
    if (known && !isNew && (known.search.isComplete || known.size === sizeOf(sequelize))) return known.search.found;

    // Parent classes come first, so that their subclasses inherit a relation instead of defining it again.
    const models = Object.values(sequelize.models).sort((a, b) => ancestry(a).length - ancestry(b).length);
    const search = new KeySearch();
    for (const each of models) search.add(each, layersOf(each));
    cache.set(sequelize, { search, models: new Set(models), size: sizeOf(sequelize) });
    return search.found;
  };
}
