import { groupBy } from '../database/batches';
import { associationsOf, pointersByTable } from '../model/associations';
import type { End } from '../model/associations';
import { attributeOf, tableKey } from '../model/metadata';
import type { ModelClass } from '../model/metadata';
import { targetsOfColumn } from '../model/polymorphism';
import type { TypeCondition } from '../model/polymorphism';
import type { ResolvedRules } from './resolved';
import type { RuleBook } from './rule-book';

/** An attribute of a model that holds the key of a parent. */
export interface ParentKey {
  attribute: string;
  to: End;
  /** For a polymorphic key: what the type must hold for that parent. */
  when: readonly TypeCondition[];
  /** What `under` may call it: the model's belongsTo first, then the attribute, then the parent's association. */
  names: string[];
}

/** All the ways in which rows under these rules have a parent: by associations from either side, and by `references`. */
export function parentKeysOf(
  { model, references }: Pick<ResolvedRules, 'model' | 'references'>,
  models: Iterable<ModelClass>,
): ParentKey[] {
  const pointers = pointersByTable([...models, model]).get(tableKey(model)) ?? [];
  const own = pointers.filter(({ from }) => attributeOf(model, from.key));
  const ofAssociations = [...groupBy(own, ({ from }) => from.key)].flatMap(([attribute, group]) =>
    targetsOfColumn(group, false).map(({ to, when }) => ({ attribute, to, when })),
  );
  const ofRules = references
    .filter(({ path }) => path.length === 0)
    .map(({ attribute, target, when }) => ({
      attribute,
      to: target,
      when: when ? [{ attribute: when.attribute, values: [when.value] }] : [],
    }));

  const all = groupBy([...ofRules, ...ofAssociations], ({ attribute, to }) => `${attribute}/${tableKey(to.model)}`);
  return [...all.values()].map(([{ attribute, to, when }]) => {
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

/** Whether the parent's own rules copy these rows with it, which makes it their owner. */
export function isOwner(book: RuleBook, child: ModelClass, { attribute, to }: ParentKey): boolean {
  return book
    .rulesFor(to.model, [])
    .relations.some(
      ({ action, association: { kind, target } }) =>
        action === 'copy' &&
        kind.startsWith('has') &&
        target.key === attribute &&
        tableKey(target.model) === tableKey(child),
    );
}
