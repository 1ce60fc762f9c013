import { onDeleteOf } from '../../db/dialects/constraints';
import { type Association, associationsOf, type End } from '../../db/sequelize/associations';
import { attributeOf, type ModelClass, storedAttributes, tableNameOf, typeKey } from '../../db/sequelize/metadata';
import type { ResolvedReference, ResolvedRules } from '../../rules/resolved';
import { RuleBook } from '../../rules/rule-book';
import { type CloneError, isCloneError } from '../../support/errors';
import type { ListOf } from '../../support/key-lists';
import type { DeclaredEdge, KeyEnd, ReferenceEdge } from './types';

export const PLAIN_KEY = { when: [], path: [], uncertain: false, cascadesByHooks: false };

export const columnOf = ({ model, key }: End) => attributeOf(model, key)?.field ?? key;

export function endOf({ model, key }: End): KeyEnd & End {
  return { table: tableNameOf(model), model, key, columns: [columnOf({ model, key })] };
}

/** The associations whose rows Sequelize destroys itself, before it deletes a record of the model. */
export function cascadingByHooks(model: ModelClass): Association[] {
  const associations = [...associationsOf(model).values()];
  return associations.filter(({ useHooks, onDelete = '' }) => useHooks && onDeleteOf(onDelete) === 'cascade');
}

/** The keys that attributes declare with Sequelize's `references` option. Associations write that option too. */
export function keysOfAttributes(models: ModelClass[]): ReferenceEdge[] {
  return models.flatMap((model) =>
    storedAttributes(model).flatMap(({ fieldName, references, onDelete }) => {
      const { model: named, key = 'id' } = typeof references === 'string' ? { model: references } : (references ?? {});
      if (named === undefined) return [];
      const { tableName: name, schema } = (typeof named === 'string' ? { tableName: named } : named) as {
        tableName: string;
        schema?: string;
      };
      const sameName = models.filter((other) => other.tableName === name);
      const target =
        sameName.find((other) => tableNameOf(other).schema === schema) ??
        sameName.at(0) ??
        models.find((other) => other.name === name);
      const to = target ? endOf({ model: target, key }) : { table: { schema, name }, columns: [key] };
      return {
        ...PLAIN_KEY,
        from: endOf({ model, key: fieldName }),
        to,
        onDelete: onDelete ? onDeleteOf(onDelete) : undefined,
      };
    }),
  );
}

/** All the rules that a copy of the model can reach, under any of its profiles. */
function rulesFrom(model: ModelClass): Set<ResolvedRules> {
  const all = new Set<ResolvedRules>();
  const profiles = new Set<string | undefined>([undefined]);
  for (const profile of profiles) {
    const book = new RuleBook({ profile, skipMissing: true });
    const reached = new Set([book.rulesFor(model, [])]);
    for (const rules of reached) {
      all.add(rules);
      for (const { association, action, layers, pivotLayers } of rules.relations) {
        if (association.through) reached.add(book.rulesFor(association.through.model, pivotLayers));
        if (action === 'copy') reached.add(book.rulesFor(association.target.model, layers));
      }
    }
    for (const name of book.profiles) profiles.add(name);
  }
  return all;
}

/** All the declared rules. The errors of invalid rules are added to `problems`. */
export function rulesOf(models: ModelClass[], problems: CloneError[]): ResolvedRules[] {
  return models.flatMap((model) => {
    try {
      return [...rulesFrom(model)];
    } catch (error) {
      if (!isCloneError(error)) throw error;
      problems.push(error);
      return [];
    }
  });
}

function listOf(model: ModelClass, { attribute, path, target, when }: ResolvedReference): ListOf | undefined {
  const typeOf = (end: End) => typeKey(attributeOf(end.model, end.key)) ?? '';
  if (when || (path.length === 0 && !/STRING|CHAR|TEXT|JSON/i.test(typeOf({ model, key: attribute }))))
    return undefined;
  return /INT|SERIAL/i.test(typeOf(target)) ? 'integers' : 'random ids';
}

function conditions(model: ModelClass, { when, where }: Pick<ResolvedReference, 'when' | 'where'>) {
  const ofType = when ? [{ attribute: when.attribute, values: [when.value] }] : [];
  return {
    when: [...ofType, ...(where ?? [])].map((condition) => ({ model, ...condition })),
    ...(where && !when && { conditional: true }),
  };
}

/** The keys that `references` rules declare. */
export function keysOfRules(rules: readonly ResolvedRules[]): DeclaredEdge[] {
  return rules.flatMap(({ model, references }) =>
    references.map((reference) => ({
      ...PLAIN_KEY,
      from: endOf({ model, key: reference.attribute }),
      to: endOf(reference.target),
      ...conditions(model, reference),
      path: reference.path,
      listOf: listOf(model, reference),
    })),
  );
}

/** The keys that the rules declare inside text. */
export function keysOfPatterns(rules: readonly ResolvedRules[]): ReferenceEdge[] {
  return rules.flatMap(({ model, patterns }) =>
    patterns.map(({ attribute, path, target, keys, parts, where }) => ({
      ...PLAIN_KEY,
      ...conditions(model, { where }),
      from: endOf({ model, key: attribute }),
      to: { table: tableNameOf(target), model: target, columns: keys.map((key) => columnOf({ model: target, key })) },
      path,
      pattern: parts,
    })),
  );
}
