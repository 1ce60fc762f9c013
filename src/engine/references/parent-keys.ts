import type { ParentKey } from '../../db/sequelize/associations';
import { type ModelClass, tableKey } from '../../db/sequelize/metadata';
import type { ResolvedRules } from '../../rules/resolved';
import type { RuleBook } from '../../rules/rule-book';
import { keysOfRules } from './declared';
import { ModelGraph } from './model-graph';

/** The parent keys of rows under these rules, from associations on either side and from `references` rules. */
export function parentKeysOf(rules: ResolvedRules, models: Iterable<ModelClass>): ParentKey[] {
  const ofRules = keysOfRules([rules]).filter(({ path, conditional }) => path.length === 0 && !conditional);
  const named = rules.relations.map(({ association }) => association);
  return new ModelGraph([...models, rules.model], named).parentKeysOf(rules.model, ofRules);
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
