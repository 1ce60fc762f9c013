import type { Stores } from '../files/stores';
import { addressing } from '../files/value';
import { attributeOf, typeKey, unscoped } from '../model/metadata';
import type { ModelClass } from '../model/metadata';
import type { ResolvedRules } from '../rules/resolved';
import { RuleBook } from '../rules/rule-book';
import { checkShape, RULES, TEXT } from '../rules/shapes';
import type { DescribeOptions, ModelDescription, RelationDescription } from './types';

/** What the rules say about a model. It asks nothing of the database. */
export function describeModel(given: ModelClass, options: DescribeOptions, stores: Stores): ModelDescription {
  checkShape(options, { profile: TEXT, relations: RULES.relations }, 'the options');
  const model = unscoped(given);
  const book = new RuleBook({ profile: options.profile });
  const call = { relations: options.relations };
  book.checkFrom([model], call);

  const relationsOf = (rules: ResolvedRules, above: readonly string[]): RelationDescription[] =>
    rules.relations.flatMap(({ association, action, layers }) => {
      if (action === 'skip') return [];
      const { name, kind, target, through } = association;
      const signature = book.signature([association, ...layers]);
      const goesOn = action === 'copy' && !above.includes(signature);
      return {
        relation: name,
        kind,
        model: target.model.name,
        ...(through && { through: through.model.name }),
        mode: action,
        // With 'all' on densely linked models the paths are beyond counting, so this is worked out when it is read.
        get relations() {
          return goesOn ? relationsOf(book.rulesFor(target.model, layers), [...above, signature]) : [];
        },
      };
    });

  const rules = book.rulesFor(model, [call]);
  const files = [...rules.files].map(([attribute, rule]) => ({
    attribute,
    storage: stores.find(rule),
    list: rule.list ?? ['JSON', 'JSONB', 'ARRAY'].includes(typeKey(attributeOf(model, attribute)) ?? ''),
    ...addressing(rule),
  }));
  return { cloneable: rules.cloneable, profiles: [...book.profiles], relations: relationsOf(rules, []), files };
}
