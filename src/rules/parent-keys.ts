import { tableKey } from '../db/sequelize/metadata';
import type { ModelClass } from '../db/sequelize/metadata';
import { parentKeysOfModel } from '../db/sequelize/parent-keys';
import type { ParentKey } from '../db/sequelize/parent-keys';
import type { ResolvedRules } from './resolved';
import type { RuleBook } from './rule-book';

/** All the ways in which rows under these rules have a parent: by associations from either side, and by `references`. */
export function parentKeysOf({ model, references }: ResolvedRules, models: Iterable<ModelClass>): ParentKey[] {
  const ofRules = references
    .filter(({ path }) => path.length === 0)
    .map(({ attribute, target, when }) => ({
      attribute,
      to: target,
      when: when ? [{ attribute: when.attribute, values: [when.value] }] : [],
    }));
  return parentKeysOfModel(model, models, ofRules);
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
