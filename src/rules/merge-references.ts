import { invalidRules } from '../errors';
import type { End } from '../model/associations';
import { isModelClass, storedAttributes, unscoped } from '../model/metadata';
import type { ModelClass } from '../model/metadata';
import { suggest } from './names';
import type { NameCheck, ResolvedReference } from './resolved';
import { checkShape, checkValue, MODEL, REFERENCE } from './shapes';
import type { ModelReference, Reference, Rules } from './types';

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

export function mergeReferences(model: ModelClass, layers: readonly Rules[], exists: NameCheck): ResolvedReference[] {
  const merged: Record<string, Reference | undefined> = Object.assign({}, ...layers.map((layer) => layer.references));
  const names = (owner: ModelClass) => storedAttributes(owner).map((attribute) => attribute.fieldName);
  const { models } = model.sequelize!;

  return Object.entries(merged).flatMap(([location, reference]): ResolvedReference[] => {
    const place = `the reference ${model.name}.${location}`;
    const [attribute = '', ...path] = location.match(/\[\]|[^.[\]]+/g) ?? [];
    if (reference === undefined || !exists('attribute', attribute, names(model), 'references')) return [];

    const end = (target: ModelReference, key?: string): End => {
      const owner = modelNamed(models, target, place);
      if (key !== undefined && !names(owner).includes(key)) {
        throw invalidRules(`Unknown attribute "${key}" of ${owner.name} in ${place}. ${suggest(key, names(owner))}`);
      }
      if (key === undefined && owner.primaryKeyAttributes.length !== 1) {
        throw invalidRules(`${owner.name} has no single primary key for ${place}. Name the attribute: { model, key }.`);
      }
      return { model: owner, key: key ?? owner.primaryKeyAttribute };
    };

    if (typeof reference !== 'object') return [{ attribute, path, target: end(reference) }];
    checkShape(reference, REFERENCE, place);
    if (!isPair(reference)) return [{ attribute, path, target: end(reference.model, reference.key) }];
    if (!exists('attribute', reference.type, names(model), 'references')) return [];
    const byName = Object.entries(models).filter(([, target]) => target.primaryKeyAttributes.length === 1);
    return (reference.models ? Object.entries(reference.models) : byName).map(([value, target]) => ({
      attribute,
      path,
      target: end(target),
      when: { attribute: reference.type, value },
    }));
  });
}
