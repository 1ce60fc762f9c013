import { type End, namesModel } from '../../db/sequelize/associations';
import { tableKey } from '../../db/sequelize/metadata';
import { groupBy } from '../../support/collections';
import type { AssociationKey } from './types';

function scopeValues(value: unknown): (string | number)[] | undefined {
  const values = [value].flat().map((item) => (typeof item === 'boolean' ? Number(item) : item));
  return values.every((item) => typeof item === 'string' || typeof item === 'number') ? values : undefined;
}

function namesOwner(attribute: string, { scope, to }: AssociationKey): boolean {
  return (
    namesModel(scope![attribute], to.model) || /(able|type|kind|model|class|entity|resource)(_?name)?$/i.test(attribute)
  );
}

/**
 * The targets that one column may reference, according to its associations. `constrained` says that the database has a
 * foreign key on the column, and `has` says whether an attribute can serve as a polymorphic type.
 */
export function targetsOfColumn(keys: readonly AssociationKey[], constrained: boolean, has: (end: End) => boolean) {
  const tables = groupBy(keys, ({ to }) => tableKey(to.model));
  const scoped = keys.filter(({ scope }) => scope && Object.keys(scope).length > 0);
  // Only an attribute that every scope names can tell the owners apart. Any other is just a filter.
  const typeNames = Object.keys(scoped[0]?.scope ?? {}).filter((name) =>
    scoped.every(({ scope, from }) => scopeValues(scope![name]) && has({ model: from.model, key: name })),
  );

  return [...tables.values()].flatMap((group) => {
    const typed = group.filter((key) => scoped.includes(key));
    const plain = group.filter((key) => !scoped.includes(key));
    const isPolymorphic =
      tables.size > 1 || (!constrained && plain.every((key) => key.blind && key.association.unconstrained));
    // With only one owner, a filter such as `{ status: 'open' }` must not be mistaken for a polymorphic type.
    const names = typeNames.filter((name) => tables.size > 1 || typed.some((key) => namesOwner(name, key)));
    const when = (isPolymorphic && typed.length > 0 ? names : []).map((attribute) => ({
      model: typed[0].from.model,
      attribute,
      values: typed.flatMap(({ scope }) => scopeValues(scope![attribute])!),
    }));
    const ambiguous = tables.size > 1 && when.length === 0 && !constrained;
    return [...groupBy(group, ({ to }) => to.key).values()].map((declaredBy) => ({ when, ambiguous, declaredBy }));
  });
}
