import type { Subject } from '../../terms';
import { nameRow } from '../../text';
import { aside, BLANK, kind, quote, type Quoting } from '../kind';

/** The copy's values would violate a unique index. */
export interface Taken extends Quoting {
  constraint: string;
  /** The attributes that hold the `values`. */
  attributes: readonly string[];
  /** The attributes in the condition of a partial index. */
  conditions: readonly string[];
  wayOut: keyof typeof FREEING;
}

const another = (attribute?: string) => `Give the copy another ${attribute} with "set", "transform" or a hook.`;

const FREEING = {
  give_value: another,
  copy_target: (attribute?: string) =>
    `It is the key of a one-to-one relation, so copy that row too by naming the relation. Or give the copy another ${attribute} with "set".`,
  correct_function: (attribute?: string) =>
    `Its "unique" function gives no value that is both free and valid. ${another(attribute)}`,
  no_suffix_fits: (attribute?: string) => `No suffix makes a valid value of it. ${another(attribute)}`,
  add_rule: (attribute?: string) =>
    `No suffix makes a valid value of it. Add the rule unique: { ${attribute}: 'random' }, or 'next' for a series.`,
  no_series: (attribute?: string) =>
    `"next" needs a number in the value, and room for a higher one that is valid. ${another(attribute)}`,
  no_random_value: (attribute?: string) =>
    `"random" keeps the value's form and length, and found no such value that is both free and valid. ${another(attribute)}`,
  drop_keep: (attribute?: string) =>
    `"keep" lists ${attribute}, so its "unique" rule can't change it. Remove one of the two rules.`,
  choose_again: () => 'Choose another value.',
  keep: (attribute?: string) => `List ${attribute} under "keep".`,
};

function takenWords(facts: Taken): string {
  const { attribute, attributes, values, conditions, constraint, wayOut } = facts;
  const held = attributes.map((name, at) => name + aside(values[at])).join(' with ');
  const or =
    conditions.length > 0 ? ` Or change ${conditions.join(' or ')}, so that the index doesn't cover the copy.` : '';
  return `${nameRow(facts)}: ${held} is taken, and must be unique (${constraint}). ${FREEING[wayOut](attribute)}${or}`;
}

export interface Altered extends Subject {
  /** No index asks for another value, but the attribute's `unique` rule does. */
  byRule?: boolean;
}

const whyAltered = (facts: Altered) =>
  `${nameRow(facts)}: ${facts.attribute} ${facts.byRule ? 'has a "unique" rule' : 'must be unique'}`;

const ofCopy = (facts: Subject) => `${nameRow(facts)}: the copy's ${facts.attribute}`;

function cannotHold(facts: Quoting, why: string): string {
  return `${nameRow(facts)}: the other database can't hold ${quote(facts.values[0], 'the value')} in ${facts.attribute} (${why}). Change that column's type, or change the value with "transform".`;
}

const noColumn = (model?: string, name?: string) => `The other database has no column for ${model}.${name}`;

/** Notices about the values of the copies. `why` explains why a column can't hold a value. */
export const VALUE_NOTICES = {
  taken: kind('unique_conflict', takenWords),
  key_shared: kind(
    'unique_conflict',
    (facts) =>
      `${nameRow(facts)}: other rows refer to it by ${facts.attribute}, and the copy would keep that value, so source and copy would share them. ${another(facts.attribute)}`,
  ),
  renamed: kind('renamed', (facts: Quoting & Altered) => {
    if (facts.values[0] === BLANK) return `${whyAltered(facts)}, so the copy's gets another value.`;
    const [to, from] = facts.values.map((value) => quote(value));
    return `${whyAltered(facts)}, so the copy's becomes ${to} instead of ${from}.`;
  }),
  regenerated: kind('renamed', (facts: Altered & { paths?: readonly string[] }) =>
    facts.paths
      ? `${nameRow(facts)}: the copy gets a new random value at ${facts.paths.join(', ')}.`
      : `${whyAltered(facts)}, so the copy's gets a newly generated value.`,
  ),

  unfit: kind(
    'validation_failed',
    (facts: Quoting & { why: string }) =>
      `${ofCopy(facts)} can't be ${quote(facts.values[0], 'stored')}: ${facts.why}.`,
  ),
  path_unfit: kind(
    'validation_failed',
    (facts: Subject & { why: string }) =>
      `${ofCopy(facts)} can't be made: ${facts.why}. Correct the value or the rule.`,
  ),
  default_unfit: kind(
    'validation_failed',
    (facts: Subject & { why: string }) =>
      `${ofCopy(facts)} gets no value: ${facts.why}. Give it one with "set" or a hook.`,
  ),
  made_value_unfit: kind(
    'validation_failed',
    (facts: Quoting & { why: string }) =>
      `${nameRow(facts)}: the default of ${facts.attribute} gave ${quote(facts.values[0])}, but ${facts.why}.`,
  ),
  no_default: kind(
    'validation_failed',
    (facts) => `${ofCopy(facts)} is not copied and has no default. Give it a value with "set".`,
  ),
  null: kind('validation_failed', (facts) => `${ofCopy(facts)} can't be null.`),
  too_long: kind(
    'validation_failed',
    (facts: Quoting & { maxLength: number }) =>
      `${ofCopy(facts)} can't be longer than ${facts.maxLength} characters${aside(facts.values[0], ', as ', ' is')}.`,
  ),
  /** `validator` names a built-in validator that has no custom message. `said` is the validator's message. */
  validator: kind('validation_failed', (facts: Quoting & { validator?: string; said: string }) => {
    const what = facts.attribute ? ofCopy(facts) + aside(facts.values[0], ', ', ',') : `${nameRow(facts)}: the copy`;
    return `${what} is not valid: ${facts.said}.`;
  }),

  not_holdable: kind('validation_failed', (facts: Quoting & { why: string }) => cannotHold(facts, facts.why)),
  altered_on_arrival: kind('validation_failed', (facts: Quoting & { type: string }) =>
    cannotHold(facts, `${facts.type} makes it ${quote(facts.values[1], 'another value')}`),
  ),
  column_dropped: kind(
    'dropped',
    ({ model, column }: Subject & { column: string }) => `${noColumn(model, column)}, so its values are dropped.`,
  ),
  column_missing: kind(
    'invalid_rules',
    ({ model, attribute }) => `${noColumn(model, attribute)}. Add the column, or list it under "except".`,
  ),
  column_unfilled: kind(
    'validation_failed',
    ({ model, column }: Subject & { column: string }) =>
      `In the other database ${model} needs a value for "${column}", which the source doesn't have. Give that attribute or its column a default.`,
  ),
};
