import type { Subject } from '../../terms';
import { countOf, nameRow } from '../../text';
import { BLANK, kind, one, quote, type Quoting } from '../kind';
import { notFound, type Sought } from './rows';

type Compared = Quoting & { attributes: readonly string[] };
/** Facts about a foreign key that references the model `target`. */
type Pointing = Subject & { target: string };

const compared = ({ attributes, values }: Compared) =>
  attributes.map((name, i) => (values[i] === BLANK ? `the same ${name}` : `${name} ${quote(values[i])}`)).join(' and ');

/** Notices about a copy's destination, and about matching the rows there. */
export const DESTINATION_NOTICES = {
  destination_gone: kind(
    'not_found',
    (facts: Subject & Sought & { role: string; isDeleted: boolean }) =>
      `${nameRow(facts)}, which "${facts.role}" leads to, ${facts.isDeleted ? 'is soft-deleted. Restore it first' : notFound(facts)}.`,
  ),
  destination_keyless: kind(
    'validation_failed',
    (facts) => `${nameRow(facts)} has no ${facts.attribute}, so nothing can belong to it. Give it one first.`,
  ),
  has_one_already: kind(
    'unique_conflict',
    (facts: Subject & { path: string }) =>
      `${nameRow(facts)} would have more than one "${facts.path}". Switch off that relation, or remove the one that it has.`,
  ),
  repeated_record: kind(
    'repeated_record',
    (facts: Subject & { times: number }) =>
      `${nameRow(facts)} was given ${facts.times} times and is copied once, so its results are the same copy. For several, give it once with times: ${facts.times}.`,
  ),
  no_match: kind('not_found', (facts: Compared & { isScoped?: boolean; isImplied?: boolean }) => {
    const where = facts.isScoped ? 'inside the scope' : 'there';
    const only = facts.isScoped ? ', and no others were searched' : '';
    const fix = facts.isImplied
      ? `map the row in the dictionary, or declare a "match" rule with "by" on both sides and export again`
      : `or give "match" missing: 'create' or 'drop'`;
    return `${nameRow(facts)} has no match where the copy goes: no row ${where} has ${compared(facts)}${only}. Add one, ${fix}.`;
  }),
  several_matches: kind(
    'not_found',
    (facts: Compared) =>
      `${nameRow(facts)} has several matches where the copy goes: more than one row there has ${compared(facts)}. Add an attribute to "match" that tells them apart, or map the row in the dictionary.`,
  ),
  key_not_droppable: kind(
    'not_found',
    (facts: Pointing) =>
      `${nameRow(facts)}: its ${facts.attribute} points at ${one(facts.target)} that has no match where the copy goes, and can't be left empty. Add that row, or give "match" missing: 'create'.`,
  ),
  unmatched_links: kind(
    'dropped',
    ({ model, count, target }: Pointing & { count: number }) =>
      `${countOf(count, `${model} link`)} dropped: the ${target} rows have no match where the copy goes.`,
  ),
  unmatched_keys: kind(
    'dropped',
    ({ model, place, count, target }: Pointing & { count: number; place: string }) =>
      `${model}.${place} loses its key in ${countOf(count, 'row')}: the ${target} rows have no match where the copy goes.`,
  ),
  already_linked: kind(
    'already_copied',
    ({ model, count }: Subject & { count: number }) =>
      `${countOf(count, `${model} link`)} not written: the same records are linked already.`,
  ),
  assumed_same: kind(
    'assumed_same',
    ({ model, attribute, target }: Pointing) =>
      `${model}.${attribute} keeps its value only because the other database has ${one(target)} with that number, which may be another one. Give ${target} a "match" rule, or map its rows in the dictionary.`,
  ),
};
