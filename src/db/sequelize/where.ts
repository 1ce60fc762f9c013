import type { WhereOptions } from 'sequelize';
import { attributeOf, attributesOf, managedAttributes, type ModelClass, typeKey } from './metadata';

/** An object literal, from this realm or another. */
export function isPlainObject(value: unknown): value is Record<string | symbol, unknown> {
  if (typeof value !== 'object' || value === null) return false;
  const prototype: unknown = Object.getPrototypeOf(value);
  return prototype === null || Object.getPrototypeOf(prototype) === null;
}

/**
 * Splits a condition into its ANDed parts, each as an attribute name or operator with its operand. A part that is
 * written in SQL has no name.
 */
export function conditionsOf(where: unknown): [name: string | symbol | undefined, value: unknown][] {
  if (where === undefined) return [];
  if (Array.isArray(where)) return where.flatMap(conditionsOf);
  if (!isPlainObject(where)) return [[undefined, where]];
  return Reflect.ownKeys(where).flatMap((key) =>
    key === Symbol.for('and') ? conditionsOf(where[key]) : [[key, where[key]]],
  );
}

/** Joins conditions with AND. Each gets its own parentheses, which Sequelize doesn't add around a literal. */
export function allOf(...conditions: (WhereOptions | undefined)[]): WhereOptions {
  const and = Symbol.for('and');
  return { [and]: conditions.flatMap((where) => (where === undefined ? [] : { [and]: [where] })) } as WhereOptions;
}

/** The condition that a row is not soft-deleted, or `undefined` if the model isn't paranoid. */
export function liveWhere(model: ModelClass): WhereOptions | undefined {
  const { deletedAt } = managedAttributes(model);
  if (!deletedAt || !model.options.paranoid) return undefined;
  return { [deletedAt]: attributeOf(model, deletedAt)?.defaultValue ?? null } as WhereOptions;
}

/** The one value that a comparison allows, as a list of one; an empty list if it allows several. */
function onlyValue(comparison: unknown): unknown[] {
  if (Array.isArray(comparison)) return comparison.length === 1 ? onlyValue(comparison[0]) : [];
  if (typeof comparison !== 'object' || comparison === null || Buffer.isBuffer(comparison)) return [comparison];
  const operator = ['eq', 'is', 'in'].map(Symbol.for).find((candidate) => candidate in comparison);
  return operator ? onlyValue(Reflect.get(comparison, operator)) : [];
}

/** The attributes that a scope sets equal to one value. */
export function fixedValues(model: ModelClass, scope: WhereOptions | undefined): Map<string, unknown> {
  const attributes = Object.values(attributesOf(model));
  const fixed = new Map<string, unknown>();
  for (const [name, comparison] of conditionsOf(scope)) {
    const attribute = attributes.find(({ fieldName, field }) => name === fieldName || name === field);
    if (!attribute || typeKey(attribute) === 'ARRAY') continue;
    for (const value of onlyValue(comparison)) fixed.set(attribute.fieldName, value);
  }
  return fixed;
}
