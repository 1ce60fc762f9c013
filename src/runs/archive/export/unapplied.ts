import { attributeOf, tableKey, typeKey } from '../../../db/sequelize/metadata';
import { isPlainObject } from '../../../db/sequelize/where';
import type { Context } from '../../../engine/plan/context';
import type { Field } from '../../../engine/plan/data/field';
import type { ResolvedRules } from '../../../rules/resolved';
import type { RuleBook } from '../../../rules/rule-book';
import type { RelationRule, Rules } from '../../../rules/types';
import { invalidRules } from '../../../support/errors';
import { LEFT_OUT } from './left-out';
import type { ExportedTable } from './rows';

/**
 * What an export does with each rule that the call gives to a relation. It refuses those that could have been meant to
 * hide a value. A new rule doesn't compile until it is listed here.
 */
const IN_RELATIONS: Record<keyof Rules, 'follow' | 'refuse' | 'warn'> = {
  relations: 'follow',
  kinds: 'follow',
  files: 'follow',
  except: 'follow',
  only: 'follow',
  keep: 'follow',
  references: 'follow',
  match: 'follow',
  profiles: 'follow',
  set: 'refuse',
  transform: 'refuse',
  onCloning: 'refuse',
  onCloned: 'warn',
  unique: 'warn',
  order: 'warn',
  counters: 'warn',
  tree: 'warn',
  dates: 'warn',
};

/** Goes through the call's `relations` at every depth. A rule may contain itself, hence `seen`. */
export function checkRelationRules(book: RuleBook, { relations }: Rules, path = '', seen = new Set<Rules>()): void {
  if (!isPlainObject(relations)) return;
  const check = (rules: unknown, place: string) => {
    if (!isPlainObject(rules) || seen.has(rules)) return;
    seen.add(rules);
    for (const [name, action] of Object.entries(IN_RELATIONS)) {
      if (action === 'follow' || rules[name] === undefined) continue;
      const problem = `An archive holds the rows as they are, so an export takes no "${name}" in ${place}. Pass it to the import`;
      if (action === 'refuse')
        throw invalidRules(`${problem}, or leave the attribute out with "except", or replace it with "mask".`);
      book.warn(`${problem}.`);
    }
    checkRelationRules(book, rules, `${place}.`, seen);
    check((rules as RelationRule).through, `${place}.through`);
  };
  for (const [name, rule] of Object.entries(relations)) check(rule, `${path}relations.${name}`);
}

/** The rule, if any, that gives every copy a different value from the stored one. */
function changingRule({ values, unique }: ResolvedRules, name: string): 'set' | 'transform' | 'unique' | undefined {
  const kind = values.get(name)?.kind;
  if (kind === 'set' || kind === 'transform') return kind;
  return unique.get(name) === 'random' ? 'unique' : undefined;
}

/** Warns of each stored value that goes into the archive although a model's rules or a profile change or omit it. */
export function warnOfUnappliedRules(
  { plan, request: { book } }: Context,
  table: ExportedTable,
  masked: ReadonlySet<Field>,
): void {
  const { rows, outside } = table;
  // Nobody expects `only` to list the keys and types that hold rows together.
  const isKeyOrType = (field: Field, attribute: string) =>
    ['integer', 'uuid'].includes(field.source.kind) ||
    attribute === book.family(rows.model)?.attribute ||
    rows.visits.some(({ ties }) => ties.includes(field));
  const check = (rules: ResolvedRules, has: (field: Field) => boolean, isOutside: boolean) => {
    const holds = (field: Field) => !masked.has(field) && has(field);
    const model = rules.model.name;
    for (const [field, { fieldName: attribute }] of rows.attributesFor(rules.model)) {
      const [rule, value] = [changingRule(rules, attribute), rules.values.get(attribute)];
      const isOmitted = value?.kind === 'default' && (value.listed || !isKeyOrType(field, attribute));
      if (!(rule || isOmitted) || !holds(field)) continue;
      if (isOmitted) plan.notices.warn({ reason: 'omitted_value_exported', model, attribute, isOutside });
      else if (rule) plan.notices.warn({ reason: 'stored_value_exported', model, attribute, rule });
    }
    for (const { attribute: name, name: attribute, kind } of rules.paths) {
      if (kind === 'keep' || !holds(rows.field(rules.model, name))) continue;
      const rule = kind === 'set' ? kind : 'unique';
      if (kind !== 'except') plan.notices.warn({ reason: 'stored_value_exported', model, attribute, rule });
      else if (isOutside) plan.notices.warn({ reason: 'omitted_value_exported', model, attribute, isOutside });
    }
  };

  for (const [rules, ids] of rows.grouped(({ rules }) => rules)) {
    check(rules, ({ edits }) => ids.some((row) => edits[row] !== LEFT_OUT), false);
    const model = rules.model.name;
    for (const [attribute, { kind }] of rules.values) {
      // The virtual attribute's setter would have changed stored attributes, but we can't tell which.
      if (kind === 'set' && typeKey(attributeOf(rules.model, attribute)) === 'VIRTUAL')
        plan.notices.warn({ reason: 'stored_value_exported', model, attribute, rule: kind });
    }
    if (rules.onCloning.length > 0) plan.notices.warn({ reason: 'hook_not_run', model });
  }

  if (outside.length === 0) return;
  const reached = [...book.reached].filter(({ model }) => tableKey(model) === tableKey(rows.model));
  for (const rules of [book.rulesFor(rows.model, []), ...reached])
    check(rules, (field) => outside.some((row) => row.has(field)), true);
}
