import { type Association, associationsOf } from '../../db/sequelize/associations';
import { attributeOf, type ModelClass, typeKey, unscoped } from '../../db/sequelize/metadata';
import type { Stores } from '../../engine/file-journal/stores';
import { addressing, parseValue } from '../../engine/file-journal/value';
import { variantKeys } from '../../engine/file-journal/variants';
import { locationText } from '../../rules/paths';
import type { ResolvedFile, ResolvedRules } from '../../rules/resolved';
import { RuleBook } from '../../rules/rule-book';
import { checkShape, RULES, TEXT } from '../../rules/shapes';
import type { OrderRule } from '../../rules/types';
import { isCloneError } from '../../support/errors';
import type { DescribeOptions, FileAttribute, ModelDescription, RelationDescription } from './types';

function describeFile(model: ModelClass, rule: ResolvedFile, stores: Stores): FileAttribute {
  const { attribute, path } = rule;
  const type = typeKey(attributeOf(model, attribute)) ?? '';
  const itemsOf = (value: unknown) => {
    // A text column holds its JSON as text, and so does a JSON column as some drivers read it.
    const text = typeof value === 'string' ? value : (JSON.stringify(value) ?? null);
    return parseValue({ path }, text)?.items ?? [];
  };
  return {
    attribute,
    storage: stores.find(rule),
    list: rule.list ?? ['JSON', 'JSONB', 'ARRAY'].includes(type),
    ...addressing(rule),
    variantsOf: (key) => variantKeys(rule, key),
    ...(path.length > 0 && { inside: { path: locationText(rule), itemsOf } }),
  };
}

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
        // Computed lazily, because with 'all' on densely linked models the number of paths explodes.
        get relations() {
          return goesOn ? relationsOf(book.rulesFor(target.model, layers), [...above, signature]) : [];
        },
      };
    });

  const rules = book.rulesFor(model, [call]);
  const files = [...rules.files.values()].map((rule) => describeFile(model, rule, stores));
  return {
    cloneable: rules.cloneable,
    profiles: [...book.profiles],
    relations: relationsOf(rules, []),
    files,
    dates: [...rules.dates],
  };
}

/** The attributes by which the `order` rule sorts a relation's rows: `within`, then the position. */
export function orderOf(owner: ModelClass, { name, target }: Association): string[] {
  const book = new RuleBook({});
  const copied = book
    .rulesFor(unscoped(owner), [])
    .relations.find((each) => each.action === 'copy' && each.association.name === name);
  const { order } = book.rulesFor(target.model, copied?.layers ?? []);
  return order ? [...order.within, order.attribute] : [];
}

/** A model's `order` rule: its own, or else the one in the rules of a parent that copies it. */
export function orderRuleOf(model: ModelClass): OrderRule | undefined {
  const book = new RuleBook({});
  const own = book.rulesFor(model, []).order;
  if (own) return own;
  for (const owner of Object.values(model.sequelize!.models)) {
    if (![...associationsOf(owner).values()].some(({ target }) => target.model.name === model.name)) continue;
    try {
      for (const relation of book.rulesFor(unscoped(owner), []).relations) {
        if (relation.action !== 'copy' || relation.association.target.model.name !== model.name) continue;
        const { order } = book.rulesFor(model, relation.layers);
        if (order) return order;
      }
    } catch (error) {
      // A parent's invalid rules are reported for that parent, and must not stop work on its children.
      if (!isCloneError(error)) throw error;
    }
  }
  return undefined;
}
