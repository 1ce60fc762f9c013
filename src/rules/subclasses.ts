import type { Association } from '../db/sequelize/associations';
import {
  ancestry,
  attributeOf,
  descendsFrom,
  isDisplaced,
  isModelClass,
  scopeOf,
  tableKey,
} from '../db/sequelize/metadata';
import type { ModelClass } from '../db/sequelize/metadata';
import { asDefined, beside } from '../db/sequelize/schemas';
import { isPlainObject } from '../db/sequelize/where';
import { entry } from '../support/collections';
import { invalidRules } from '../support/errors';
import { suggest } from '../support/text';
import { ownSetting } from './declare';

/** Single-table inheritance: classes that share a table, and the attribute that says which one a row is. */
export interface Family {
  attribute: string;
  members: ModelClass[];
  /** Returns `undefined` for a type value that matches no class. */
  classFor(value: unknown): ModelClass | undefined;
}

const isPrimitive = (value: unknown) => typeof value === 'string' || typeof value === 'number';

function scopeValues(model: ModelClass): Record<string, unknown> {
  const { where } = scopeOf(model);
  return isPlainObject(where) ? where : {};
}

function typeAttribute(base: ModelClass, members: ModelClass[]): string | undefined {
  const named = [...members, ...ancestry(base)].map((member) => ownSetting(member, 'typeColumn')).find(Boolean);
  if (named && !attributeOf(base, named)) {
    const hint = suggest(named, Object.keys(base.getAttributes()));
    throw invalidRules(`Unknown attribute "${named}" of ${base.name} in "typeColumn". ${hint}`, { model: base.name });
  }
  // Apps usually narrow each subclass with a default scope on the type.
  const scoped = members.flatMap((member) =>
    Object.entries(scopeValues(member)).flatMap(([name, value]) =>
      isPrimitive(value) && value !== scopeValues(base)[name] ? name : [],
    ),
  );
  return [named, ...scoped, 'type', 'kind'].find((name) => name && attributeOf(base, name));
}

export function familyOf(model: ModelClass): Family | undefined {
  if (isDisplaced(model)) {
    const family = familyOf(asDefined(model));
    const move = (member: ModelClass) => beside(model, member);
    const classFor = (value: unknown) => {
      const member = family?.classFor(value);
      return member && move(member);
    };
    return family && { ...family, members: family.members.map(move), classFor };
  }
  const table = tableKey(model);
  const base = ancestry(model).findLast((member) => isModelClass(member) && tableKey(member) === table)!;
  const members = Object.values(model.sequelize!.models)
    .filter((member) => descendsFrom(member, base) && tableKey(member) === table)
    .sort((a, b) => ancestry(a).length - ancestry(b).length);
  const attribute = members.length > 1 ? typeAttribute(base, members) : undefined;
  if (!attribute) return undefined;

  // The most reliable sign comes first. Parent classes win ties, since a subclass may inherit its scope or default.
  const signs = [
    (member: ModelClass) => ownSetting(member, 'typeValue'),
    (member: ModelClass) => scopeValues(member)[attribute],
    (member: ModelClass) => member.name,
    (member: ModelClass) => attributeOf(member, attribute)?.defaultValue,
  ];
  const exact = new Map<string, ModelClass>();
  for (const sign of signs) {
    for (const member of members) {
      if (isPrimitive(sign(member)) && !exact.has(String(sign(member)))) exact.set(String(sign(member)), member);
    }
  }
  const fold = (value: unknown) =>
    String(value)
      .toLowerCase()
      .replace(/(?<=\p{L})[\s_-]+/gu, '');
  const folded = new Map([...exact].reverse().map(([value, member]) => [fold(value), member]));
  return { attribute, members, classFor: (value) => exact.get(String(value)) ?? folded.get(fold(value)) };
}

const narrowed = new WeakMap<Association, Association>();

/** A copy ignores default scopes, except for a subclass's condition on the type, which defines the subclass's rows. */
export function withTypeScope(association: Association): Association {
  const { kind, target, targetWhere } = association;
  if (kind === 'belongsTo' || targetWhere || !isModelClass(Object.getPrototypeOf(target.model))) return association;
  const family = familyOf(target.model);
  const type = family && family.members[0] !== target.model ? scopeValues(target.model)[family.attribute] : undefined;
  if (type === undefined) return association;
  return entry(narrowed, association, () => ({ ...association, targetWhere: { [family!.attribute]: type } }));
}
