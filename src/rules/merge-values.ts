import { attributesOf, isPath, managedAttributes, type ModelClass, storedNames } from '../db/sequelize/metadata';
import { mergePaths } from './merge-paths';
import type { NameCheck, ResolvedRules, ValueRule } from './resolved';
import { checkShape, checkValue, type SkipUnknown, TRANSFORM_STEP, UNIQUE_RULE } from './shapes';
import type { Rules, TransformStep, UniqueRule } from './types';

type ValueRules = Pick<ResolvedRules, 'values' | 'paths' | 'declaredOnly' | 'unique'>;

/** For each attribute, the last layer that names it decides. */
export function mergeValues(
  model: ModelClass,
  layers: readonly Rules[],
  exists: NameCheck,
  skipMissing: SkipUnknown,
): ValueRules {
  const stored = storedNames(model);
  const listed = (rule: string, names: readonly string[] = []) =>
    names.filter((name) => exists('attribute', name, stored, rule));
  const whole = (names: readonly string[] = []) => names.filter((name) => !isPath(model, name));
  const ofWhole = <T>(object: Record<string, T> = {}) =>
    Object.fromEntries(Object.entries(object).filter(([name]) => !isPath(model, name)));
  const entries = <T>(rule: string, object: Record<string, T | undefined> = {}, known = stored) =>
    Object.entries(object).filter(
      (pair): pair is [string, T] => exists('attribute', pair[0], known, rule) && pair[1] !== undefined,
    );

  const values = new Map<string, ValueRule>();
  const unique = new Map<string, UniqueRule>();
  let only: string[] | undefined;

  for (const layer of layers) {
    if (layer.only) {
      only = listed('only', layer.only);
      for (const name of only) if (values.get(name)?.kind === 'default') values.delete(name);
    }
    for (const name of listed('except', whole(layer.except))) values.set(name, { kind: 'default', listed: true });
    for (const name of listed('keep', whole(layer.keep))) values.set(name, { kind: 'keep' });

    for (const [name, rule] of entries<TransformStep | readonly TransformStep[]>('transform', layer.transform)) {
      const steps = [rule].flat();
      for (const step of steps) {
        if (typeof step !== 'function')
          checkShape(step, TRANSFORM_STEP, `the transform of ${model.name}.${name}`, skipMissing);
      }
      values.set(name, { kind: 'transform', steps });
    }
    // A virtual attribute can be set too, because its setter may fill stored attributes.
    for (const [name, value] of entries<unknown>('set', ofWhole(layer.set), Object.keys(attributesOf(model)))) {
      values.set(name, { kind: 'set', value });
    }

    for (const [name, rule] of entries<UniqueRule>('unique', ofWhole(layer.unique))) {
      checkValue(rule, UNIQUE_RULE, `The unique rule of ${model.name}.${name}`);
      unique.set(name, rule);
    }
  }

  if (only) {
    const builtIn: unknown[] = [...model.primaryKeyAttributes, ...Object.values(managedAttributes(model))];
    for (const name of stored) {
      if (!only.includes(name) && !values.has(name) && !builtIn.includes(name)) {
        values.set(name, { kind: 'default', listed: false });
      }
    }
  }
  return { values, paths: mergePaths(model, layers, exists), declaredOnly: only !== undefined, unique };
}
