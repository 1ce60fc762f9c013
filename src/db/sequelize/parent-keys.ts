import { associationsOf, pointersByTable } from './associations';
import type { End } from './associations';
import { attributeOf, tableKey } from './metadata';
import type { ModelClass } from './metadata';
import { targetsOfColumn } from './polymorphism';
import type { TypeCondition } from './polymorphism';

/** An attribute of a model that holds the key of a parent. */
export interface ParentKey {
  attribute: string;
  to: End;
  /** For a polymorphic key: what the type must hold for that parent. */
  when: readonly TypeCondition[];
  /** What `under` may call it: the model's belongsTo first, then the attribute, then the parent's association. */
  names: string[];
}

/** The model's parents by associations from either side, after those that are `declared` in some other way. */
export function parentKeysOfModel(
  model: ModelClass,
  models: Iterable<ModelClass>,
  declared: readonly Omit<ParentKey, 'names'>[] = [],
): ParentKey[] {
  const pointers = pointersByTable([...models, model]).get(tableKey(model)) ?? [];
  const attributes = [...new Set(pointers.map(({ from }) => from.key))].filter((name) => attributeOf(model, name));
  const ofAssociations = attributes.flatMap((attribute) => {
    const own = pointers.filter(({ from }) => from.key === attribute);
    return targetsOfColumn(own, false).map(({ to, when }) => ({ attribute, to, when }));
  });

  const all = [...declared, ...ofAssociations];
  const ids = all.map(({ attribute, to }) => `${attribute}/${tableKey(to.model)}`);
  const distinct = all.filter((_, at) => ids.indexOf(ids[at]) === at);
  return distinct.map(({ attribute, to, when }) => {
    const joins = (child: End, parent: End) =>
      child.key === attribute &&
      tableKey(child.model) === tableKey(model) &&
      tableKey(parent.model) === tableKey(to.model);
    const upwards = [...associationsOf(model).values()].filter(
      ({ kind, source, target }) => kind === 'belongsTo' && joins(source, target),
    );
    const downwards = [...associationsOf(to.model).values()].filter(
      ({ kind, source, target }) => kind.startsWith('has') && joins(target, source),
    );
    return {
      attribute,
      to,
      when,
      names: [...upwards.map(({ name }) => name), attribute, ...downwards.map(({ name }) => name)],
    };
  });
}
