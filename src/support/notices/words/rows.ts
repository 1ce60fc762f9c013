import type { Subject } from '../../terms';
import { countOf, formatNumber, nameRow } from '../../text';
import { type Counting, kind, quote, type Quoting } from '../kind';

export const LIMITS = {
  rows: (most: number) => `have more than ${countOf(most, 'row')}`,
  depth: (most: number) => `be more than ${countOf(most, 'level')} deep`,
  bytes: (most: number) => `have more than ${formatNumber(most)} bytes of files`,
};

/** A copied row's attribute, and the omitted row that it references. */
export interface OmittedTarget extends Quoting {
  target: Subject;
}

/** `isScoped` says that the call's scope limits the row's model. */
export interface Sought {
  isScoped?: boolean;
}

/** Under a scope the words are the same whether the row exists or not, so that they reveal nothing. */
export const notFound = ({ isScoped }: Sought) =>
  isScoped ? 'is deleted or outside the scope' : "doesn't exist. It may have been deleted meanwhile";

/** Which rows are copied, and whether they may be. */
export const ROW_NOTICES = {
  not_saved: kind('not_found', ({ model }) => `This ${model} is not saved yet. Save it first.`),
  source_gone: kind('not_found', (facts: Subject & Sought) => `${nameRow(facts)} ${notFound(facts)}.`),
  source_deleted: kind('not_found', (facts) => `${nameRow(facts)} is soft-deleted. Restore it before you copy it.`),
  earlier_copy_gone: kind(
    'not_found',
    (facts) =>
      `${nameRow(facts)} was copied before, but that copy doesn't exist any more. For a new one, use another idempotency key, or take it out of the dictionary.`,
  ),
  not_declared: kind(
    'not_cloneable',
    ({ model }) =>
      `${model} is not declared cloneable. Call cloneable(${model}, rules), or pass "relations" with the call.`,
  ),
  never_copied: kind('not_cloneable', ({ model, path }: Subject & { path?: string }) => {
    const wayOut = path ? `Switch off the relation "${path}".` : 'Change its declaration to copy it.';
    return `${model} is declared as never to be copied. ${wayOut}`;
  }),
  view: kind('not_cloneable', ({ model, path }: Subject & { path?: string }) => {
    const wayOut = path ? ' Switch off the relation that leads to it.' : '';
    return `${model} is a view, and only the rows of tables can be copied.${wayOut}`;
  }),
  no_rollback: kind(
    'not_cloneable',
    ({ model }) => `The table of ${model} can't roll back, so a failure would leave half a copy. Convert it to InnoDB.`,
  ),
  model_not_allowed: kind(
    'forbidden',
    ({ model }) =>
      `The copy would create ${model} rows, which is not allowed. Switch off the relation that leads to them.`,
  ),
  source_outside_scope: kind(
    'forbidden',
    ({ model, path }: Subject & { path: string }) =>
      `"${path}" leads to ${model} rows outside the scope. Switch off that relation.`,
  ),
  copy_outside_scope: kind(
    'forbidden',
    ({ model }) => `The copy would have ${model} rows outside the scope. Leave the values that the scope names alone.`,
  ),
  too_large: kind(
    'limit_exceeded',
    ({ limit, most }: { limit: keyof typeof LIMITS; most: number }) =>
      `The copy would ${LIMITS[limit](most)}. Leave out some relations, or raise limits.${limit}.`,
  ),
  owner_spelt_differently: kind(
    'invalid_rules',
    ({ model, attribute, values }: Quoting) =>
      `${model}.${attribute} holds ${quote(values[0])}, which the database matches to an owner whose key is spelt differently. Make both columns hold the same value.`,
  ),

  soft_deleted: kind(
    'soft_deleted',
    ({ model, count, path }: Counting) => `${countOf(count, `soft-deleted ${model} row`)} skipped in "${path}".`,
  ),
  filtered: kind(
    'filtered',
    ({ model, count, path, rule }: Counting & { rule: 'where' | 'filter' }) =>
      `${countOf(count, `${model} row`)} skipped in "${path}" by the rule's "${rule}".`,
  ),
  parent_skipped: kind(
    'filtered',
    ({ model, count, path, parent }: Counting & { parent: string }) =>
      `${countOf(count, `${model} row`)} skipped in "${path}" for belonging to ${parent} rows that are soft-deleted or filtered out.`,
  ),
  relation_skipped: kind(
    'filtered',
    ({ model, count, path }: Counting) =>
      `"${path}" is skipped for ${countOf(count, `${model} row`)} by the rule's "if".`,
  ),
  omitted: kind(
    'filtered',
    ({ model, count, path, areLinks }: Counting & { areLinks: boolean }) =>
      `${countOf(count, `${model} ${areLinks ? 'link' : 'row'}`)} left out of "${path}" by "omit".`,
  ),
  root_omitted: kind(
    'invalid_rules',
    (facts) => `${nameRow(facts)} is a record that this call copies, so it can't be omitted. Take it out of "omit".`,
  ),
  omit_unmatched: kind(
    'ignored_rule',
    (facts) =>
      `"omit" names ${nameRow(facts)}, which is not among the copy's rows or many-to-many links. Check the key.`,
  ),
  references_omitted: kind(
    'left_out',
    (facts: OmittedTarget) =>
      `${nameRow(facts)}: its ${facts.attribute} references ${nameRow(facts.target)}, which "omit" leaves out, so the copy references the original. Omit both rows or neither, or set ${facts.attribute}.`,
  ),
  mentions_left_out: kind(
    'left_out',
    (facts: Subject & { target: Subject }) =>
      `${nameRow(facts)}: its ${facts.attribute} mentions ${nameRow(facts.target)}, which has no copy, so that link doesn't lead into the copy. Change the text, or include that row.`,
  ),
  needs_omitted: kind(
    'not_found',
    (facts: OmittedTarget) =>
      `${nameRow(facts)}: its ${facts.attribute} references ${nameRow(facts.target)}, which "omit" leaves out, and the copy can't reference the original. Omit both rows or neither, or set ${facts.attribute}.`,
  ),
  already_copied: kind(
    'already_copied',
    ({ model, count }: Subject & { count: number }) =>
      `${countOf(count, `${model} row`)} not copied again: the dictionary has a copy already.`,
  ),
  links_dropped: kind(
    'dropped',
    ({ model, count, path, target }: Counting & { target: string }) =>
      `${countOf(count, `${model} link`)} dropped in "${path}": the ${target} rows are not copied to the other database. Use mode: 'copy', or map them in the dictionary.`,
  ),
  ambiguous_reference: kind(
    'ambiguous_reference',
    ({ model, attribute, count }: Subject & { count: number }) =>
      `${model}.${attribute} keeps its value in ${countOf(count, 'row')}, because it serves several models and nothing says which one is meant. Declare it under "references" as a type-and-id pair.`,
  ),
  parent_missing: kind(
    'not_found',
    (facts: Subject & { parent: string; parentKey: string; inOtherDatabase: boolean }) => {
      const { attribute, parent, parentKey, inOtherDatabase } = facts;
      const where = inOtherDatabase ? 'in the other database' : 'any more';
      return `${nameRow(facts)}: its ${attribute} would point at ${parent} ${parentKey}, which doesn't exist ${where}. Copy that relation too, map the row in the dictionary, or set ${attribute}.`;
    },
  ),
};
