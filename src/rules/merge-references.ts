import type { End, TypeCondition } from '../db/sequelize/associations';
import { isModelClass, type ModelClass, storedNames, unscoped } from '../db/sequelize/metadata';
import { beside } from '../db/sequelize/schemas';
import { invalidRules } from '../support/errors';
import { suggest } from '../support/text';
import { parseLocation, parseTemplate } from './paths';
import type { NameCheck, ResolvedPattern, ResolvedReference, ResolvedRules } from './resolved';
import { checkShape, checkValue, MODEL, PATTERN_REFERENCE, REFERENCE } from './shapes';
import type { ModelReference, PatternReference, Reference, Rules } from './types';

/** The model that a rule or an option names, by its class or by its name. */
export function modelNamed(models: Record<string, ModelClass>, reference: ModelReference, place: string): ModelClass {
  checkValue(reference, MODEL, `The model in ${place}`);
  if (isModelClass(reference)) return unscoped(reference);
  if (Object.hasOwn(models, reference)) return models[reference];
  throw invalidRules(`Unknown model "${reference}" in ${place}. ${suggest(reference, Object.keys(models))}`);
}

function isPair(reference: object): reference is Extract<Reference, { type: string }> {
  return 'type' in reference && reference.type !== undefined;
}

function endOf(owner: ModelClass, key: string | undefined, place: string): End {
  if (key !== undefined && !storedNames(owner).includes(key)) {
    throw invalidRules(`Unknown attribute "${key}" of ${owner.name} in ${place}. ${suggest(key, storedNames(owner))}`);
  }
  if (key === undefined && owner.primaryKeyAttributes.length !== 1) {
    throw invalidRules(`${owner.name} has no single primary key for ${place}. Name the attribute: { model, key }.`);
  }
  return { model: owner, key: key ?? owner.primaryKeyAttribute };
}

function hasPattern(reference: object): reference is PatternReference {
  return 'pattern' in reference && reference.pattern !== undefined;
}

/** `skipMissing` doesn't apply: without its condition, the rule would rewrite values that are not keys. */
function conditionsOf(
  holder: ModelClass,
  where: PatternReference['where'],
  place: string,
): TypeCondition[] | undefined {
  const names = storedNames(holder);
  const conditions = Object.entries(where ?? {}).map(([attribute, given]) => {
    if (!names.includes(attribute)) {
      const problem = `${holder.name} has no attribute "${attribute}", which the "where" of ${place} names.`;
      throw invalidRules(`${problem} ${suggest(attribute, names)}`);
    }
    const values = [given].flat().map((value) => (typeof value === 'boolean' ? Number(value) : value));
    if (values.length === 0) throw invalidRules(`The "where" of ${place} lists no value for "${attribute}".`);
    return { attribute, values };
  });
  return conditions.length > 0 ? conditions : undefined;
}

/** Resolves the referenced model in the same schema as the model that holds the reference. */
function targetOf(holder: ModelClass, reference: ModelReference, place: string): ModelClass {
  return beside(holder, modelNamed(holder.sequelize!.models, reference, place));
}

function resolvePattern(holder: ModelClass, reference: PatternReference, place: string) {
  checkShape(reference, PATTERN_REFERENCE, place);
  const target = targetOf(holder, reference.model, place);
  const { parts, names } = parseTemplate(reference.pattern ?? '');
  if (names.length === 0) {
    throw invalidRules(`The "pattern" of ${place} must say where the key stands, as "/pages/{id}" does.`);
  }
  const isPrimaryKey = (name: string) => name === 'id' && target.primaryKeyAttributes.length === 1;
  return { target, parts, keys: names.map((name) => endOf(target, isPrimaryKey(name) ? undefined : name, place).key) };
}

export function mergeReferences(
  model: ModelClass,
  layers: readonly Rules[],
  exists: NameCheck,
): Pick<ResolvedRules, 'references' | 'patterns'> {
  const merged: Record<string, Reference | undefined> = Object.assign({}, ...layers.map((layer) => layer.references));
  const { models } = model.sequelize!;
  const names = storedNames(model);
  const references: ResolvedReference[] = [];
  const patterns: ResolvedPattern[] = [];

  for (const [name, reference] of Object.entries(merged)) {
    if (reference === undefined) continue;
    const place = `the reference ${model.name}.${name}`;
    const location = parseLocation(name, names, place, { mayNameKeys: true });
    if (!exists('attribute', location.attribute, names, 'references')) continue;
    const end = (target: ModelReference, key?: string) => endOf(targetOf(model, target, place), key, place);

    if (typeof reference !== 'object') {
      references.push({ ...location, target: end(reference) });
      continue;
    }
    for (const each of [reference].flat()) {
      checkShape(each, REFERENCE, place);
      const where = conditionsOf(model, (each as PatternReference).where, place);
      if (hasPattern(each)) {
        patterns.push({ ...location, ...resolvePattern(model, each, place), where });
      } else if (Array.isArray(reference) && !where) {
        throw invalidRules(
          `Each entry in the list of ${place} needs a "pattern", or a "where" that says in which rows it holds.`,
        );
      } else if (!isPair(each)) {
        references.push({ ...location, target: end(each.model, each.key), where });
      } else if (exists('attribute', each.type, names, 'references')) {
        const byName = Object.entries(models).filter(([, target]) => target.primaryKeyAttributes.length === 1);
        for (const [value, target] of each.models ? Object.entries(each.models) : byName) {
          references.push({ ...location, target: end(target), when: { attribute: each.type, value }, where });
        }
      }
    }
  }
  return { references, patterns };
}
