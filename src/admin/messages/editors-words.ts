import { keyBytes } from '../../db/sequelize/keys';
import { BLANK, type Facts } from '../../support/notices';
import { whichCopies } from '../../support/notices/kind';
import { LIMITS } from '../../support/notices/words/rows';
import { countOf } from '../../support/text';
import { baseName } from '../attachments/stored';
import { validatorText } from '../forms/problems';
import { bytesToText } from '../models/bytes';
import type { ResourceField } from '../models/fields';
import { mask } from '../models/masks';
import type { Resource } from '../models/resource';
import { humanize, inSentence, listOf } from '../words';
import { repeatedTime, skippedTime } from './clock-changes';
import { type Note, plainWords } from './notes';
import type { Worded } from './reasons';
import { OF_THE_REFRESH, REFRESH_WORDS } from './refresh-words';
import { TRACKING_WORDS } from './tracking-words';
import { DONE, type Work } from './refusals';
import { OF_THE_REMOVALS } from './removal-words';

/** The names that an editor sees for the model, attribute and values in a notice. */
interface Labels {
  resource: Resource;
  /** The attribute's label: `label` starts a sentence, and `noun` goes inside one. */
  label: string;
  noun: string;
  /** The first value in quotes, after a space; empty where it is withheld. */
  value: string;
  /** Like `value`, but only the file's base name. An address stays whole, since its last part may say nothing. */
  file: string;
  /** A sentence on what the attribute can hold, after a space; empty if there is nothing plain to say. */
  takes: string;
  work: Work;
  /** What holds the new values. An update writes them to the copy. */
  result: string;
  /** The attribute of the new row, such as "copy’s title". */
  newNoun: string;
  /** Where the new rows go. */
  there: string;
}

type Words<Reasons, Given> = {
  [R in Reasons & string]: (facts: Extract<Facts, { reason: R }>, given: Given) => string;
};

const SENT_BEFORE = 'This form was sent before, with other choices. Open a new preview.';

/** These need no model. */
const OF_THE_RUN = {
  ...OF_THE_REFRESH,
  ...OF_THE_REMOVALS,
  too_large: ({ limit, most }, work) => `The ${work} would ${LIMITS[limit](most)}.`,
  archive_gone: () => 'The archive is no longer here. Upload it again.',
  idempotency_mismatch: () => SENT_BEFORE,
  earlier_copy_outside_scope: () => SENT_BEFORE,
} satisfies Words<'too_large' | 'archive_gone' | 'idempotency_mismatch' | 'earlier_copy_outside_scope', Work>;

/** The cloner's own explanation of an unfit value names SQL types, so say what the field takes instead. */
const TAKES: Partial<Record<ResourceField['kind'], string>> = {
  integer: 'a whole number within its range',
  decimal: 'a number within its range',
  float: 'a number within its range',
  boolean: 'yes or no',
  date: 'a date',
  datetime: 'a date with a time',
  time: 'a time of day',
  enum: 'one of its choices',
};

const mustNotBeCopied = (_facts: Facts, { resource, work }: Labels) =>
  `${resource.plural} must never be ${DONE[work]}.`;
const alteredByTrigger = (_facts: Facts, { resource }: Labels) =>
  `The database or the application removed a new ${resource.noun}, or changed its key.`;
const unfit = (_facts: Facts, { newNoun, value, takes }: Labels) =>
  `The ${newNoun} can’t be${value || ' that'}.${takes}`;
const notAFile = (_facts: Facts, { noun }: Labels) => `The ${noun} holds something that is not a file.`;
const missing = ({ noun, file }: Labels) => `The ${noun}${file} is missing from the storage`;
const changed = ({ label }: Labels) => `${label} was changed to keep it unique.`;

/** The cloner's messages name attributes and rules, for developers. These use labels, for editors. */
const WORDS: Words<Exclude<Worded, keyof typeof OF_THE_RUN>, Labels> = {
  ...REFRESH_WORDS,
  ...TRACKING_WORDS,
  more_rows: ({ count }, { resource }) => `The same goes for another ${resource.count(count)}.`,
  not_declared: mustNotBeCopied,
  never_copied: mustNotBeCopied,
  view: mustNotBeCopied,
  no_rollback: (_facts, { resource, work }) =>
    `${resource.plural} are stored in such a way that a failed ${work} could not be taken back.`,
  key_ambiguous: (_facts, { resource }) => `Several ${resource.nouns} have this key, and can’t be told apart.`,
  relation_ambiguous: (_facts, { resource, noun }) =>
    `Several ${resource.nouns} have this ${noun}, so their related records can’t be told apart.`,
  in_heir_table: (_facts, { resource }) =>
    `This ${resource.noun} is stored apart from the others, and its copy would not be.`,
  row_dropped: alteredByTrigger,
  key_replaced: alteredByTrigger,
  copy_gone: alteredByTrigger,
  model_not_allowed: (_facts, { resource }) => `You may not create ${resource.nouns}.`,
  source_outside_scope: (_facts, { resource, work }) => `The ${work} reaches ${resource.nouns} that aren’t yours.`,
  copy_outside_scope: (_facts, { resource, work }) => `The ${work} would have ${resource.nouns} that aren’t yours.`,
  source_deleted: (_facts, { resource, work }) => `This ${resource.noun} is deleted. Restore it before you ${work} it.`,
  soft_deleted: ({ count }, { resource }) =>
    `Left out, because ${count === 1 ? 'it is' : 'they are'} deleted: ${resource.count(count)}.`,
  filtered: ({ count }, { resource }) => `The rules leave out ${resource.count(count)}.`,
  parent_skipped: ({ count }, { resource }) =>
    `Left out, along with the records that ${count === 1 ? 'it belongs' : 'they belong'} to: ${resource.count(count)}.`,
  relation_skipped: ({ count }, { resource }) =>
    `The rules leave out some related records of ${resource.count(count)}.`,
  omitted: ({ count, areLinks }, { resource }) =>
    `Left out by your choice: ${areLinks ? `${countOf(count, 'link')} to ${resource.nouns}` : resource.count(count)}.`,
  root_omitted: (_facts, { resource, work }) => `This ${resource.noun} is what you ${work}, so it can’t be left out.`,
  omit_unmatched: (_facts, { resource, work }) => `One ${resource.noun} that you left out is not part of this ${work}.`,
  references_omitted: (_facts, { noun, result }) =>
    `Its ${noun} refers to a record that you left out, so the ${result} refers to the original.`,
  mentions_left_out: (_facts, { noun, work }) =>
    `Its ${noun} links to a record that is not part of the ${work}. Check that link.`,
  needs_omitted: (_facts, { noun }) => `Its ${noun} refers to a record that you left out. Include both, or neither.`,
  earlier_copy_gone: (_facts, { resource }) => `This ${resource.noun} was copied before, but that copy is deleted.`,
  already_copied: ({ count }, { resource }) => `Left out, because of an earlier copy: ${resource.count(count)}.`,
  repeated_record: (_facts, { resource, work }) => `This ${resource.noun} was chosen again, and is ${DONE[work]} once.`,
  links_dropped: ({ count }, { there }) => `Left out: ${countOf(count, 'link')} to records that aren’t ${there}.`,
  ambiguous_reference: ({ count }, { resource, noun }) =>
    `The ${noun} of ${resource.count(count)} could mean several records, and stays as it is.`,
  parent_missing: (_facts, { newNoun }) => `The ${newNoun} would point at a record that doesn’t exist.`,

  taken({ attribute, attributes, values }, { label, resource }) {
    const value = values[attributes.indexOf(attribute ?? '')];
    const others = attributes
      .filter((name) => name !== attribute)
      .map((name) => resource.field(name)?.label ?? humanize(name));
    const together = attribute && others.length > 0 ? ` together with the ${listOf(others.map(inSentence))}` : '';
    return `${label}${quoted(value && spelt(resource.field(attribute!), value))} is taken, and must be unique${together}.`;
  },
  duplicate_refused: ({ attribute }, { label }) => `${attribute ? label : 'A value'} is taken, and must be unique.`,
  key_shared: (_facts, { noun, result }) =>
    `Other records refer to it by its ${noun}, so the ${result} needs another one.`,
  renamed: ({ values: [, from], byRule }, labels) =>
    labels.value
      ? `${labels.label} ${byRule ? 'is kept' : 'must be'} unique, so the ${labels.result}’s becomes${labels.value} instead of${quoted(from)}.`
      : changed(labels),
  regenerated: ({ byRule, paths }, labels) =>
    byRule || paths ? `${labels.label} was given a new random value.` : changed(labels),
  unfit,
  made_value_unfit: unfit,
  path_unfit: (_facts, { newNoun }) =>
    `The ${newNoun} can’t be made, because the original’s isn’t in the expected form.`,
  default_unfit: (_facts, { newNoun }) => `The ${newNoun} gets no value, because its default doesn’t fit.`,
  no_default: (_facts, { newNoun, work }) => `The ${newNoun} is not ${DONE[work]} and has no default.`,
  null: (_facts, { newNoun }) => `The ${newNoun} can’t be empty.`,
  too_long: ({ maxLength }, { newNoun }) => `The ${newNoun} can’t be longer than ${maxLength} characters.`,
  validator({ attribute, validator, said }, { resource, label, value, work }) {
    if (!attribute) return `The ${work} is not valid: ${said}.`;
    if (!validator) return `${label}${value} is not valid: ${said}.`;
    const rule = resource.model.getAttributes()[attribute].validate?.[validator];
    return `${label}${value} is not valid. ${validatorText(validator, (rule as { args?: unknown })?.args ?? rule)}`;
  },

  destination_gone: (_facts, { resource, work }) =>
    `The ${resource.noun} that the ${work} was to go in no longer exists.`,
  destination_keyless: (_facts, { resource, noun }) =>
    `Nothing can go in this ${resource.noun} while its ${noun} is empty.`,
  has_one_already: ({ path }, { resource }) =>
    `This ${resource.noun} can have only one ${inSentence(resource.relationLabel(path))}.`,
  no_match: (_facts, { resource, there }) => `There is no such ${resource.noun} ${there}.`,
  several_matches: (_facts, { resource, there }) => `There are several such ${resource.nouns} ${there}.`,
  key_not_droppable: (_facts, { noun, there }) => `Its ${noun} doesn’t exist ${there}, and can’t be left empty.`,
  unmatched_links: ({ count }, { there }) =>
    `Left out: ${countOf(count, 'link')} to records that don’t exist ${there}.`,
  unmatched_keys: ({ count }, { resource, noun, there }) =>
    `The ${noun} of ${resource.count(count)} doesn’t exist ${there}, and is left empty.`,
  already_linked: ({ count }) => `Left out, because the same records are linked already: ${countOf(count, 'link')}.`,

  adjustment_refused: (_facts, { resource, noun }) => `The ${noun} of other ${resource.nouns} can’t be adjusted.`,
  update_ignored: (_facts, { resource }) => `The database doesn’t let these ${resource.nouns} be changed.`,
  update_target_absent: (_facts, { noun }) =>
    `The ${noun} stays, because the source’s leads to a record that isn’t here.`,
  update_makes_cycle: (_facts, { noun }) => `The ${noun} stays, because the record would end up below itself.`,
  update_cannot_trade: (_facts, { resource, noun }) => `One ${resource.noun} can’t take over the ${noun} of another.`,
  new_row_needs_lost: ({ count }, { resource }) =>
    `Left out, for needing a record that the copy no longer has: ${resource.count(count)}.`,
  new_reference_cleared: (_facts, { resource, noun }) =>
    `The ${noun} of new ${resource.nouns} leaves out the records that the copy no longer has.`,
  new_child_second: ({ count }, { resource }) => `Left out, because the copy has its own: ${resource.count(count)}.`,
  list_has_no_room: (_facts, { resource, noun }) => `No ${noun} is free between the copy’s ${resource.nouns}.`,
  path_not_understood: (_facts, { noun, work }) =>
    `The ${noun} doesn’t lead to this record, so it is ${DONE[work]} as it is.`,
  date_not_moved: ({ count }, { resource, noun }) => `The ${noun} of ${resource.count(count)} is no date, and stays.`,
  no_position_fits: () => 'There is no room for the copy at that place in its list.',
  position_not_understood: () =>
    'The copy can’t be given a place in its list. Ask a developer to check the list’s order.',
  time_skipped: (facts, { label }) => skippedTime(facts, label),
  time_repeated: (facts, { label }) => repeatedTime(facts, label),
  no_date_to_shift: (_facts, { noun }) => `The source has no ${noun}, so the other dates can’t follow it.`,

  attribute_unknown: ({ attribute }, { resource }) =>
    `The archive’s ${resource.nouns} have a value “${humanize(attribute ?? '')}” that doesn’t exist here, so it is left out.`,
  attribute_masked: (_facts, { resource, noun }) =>
    `The archive has placeholders for the ${noun} of ${resource.nouns}, and new ones get those.`,
  rows_not_reached: ({ count }, { resource }) => `Not imported: ${resource.count(count)} of the archive.`,
  not_holdable: (_facts, { noun, value, takes }) => `The ${noun}${value} can’t be stored here.${takes}`,
  column_dropped: ({ column }, { resource, there }) =>
    `${resource.plural} have no “${humanize(column)}” ${there}, so it is left out.`,
  column_unfilled: (_facts, { resource, there }) => `${resource.plural} need a value ${there} that the source lacks.`,
  row_too_large: (_facts, { resource }) => `This ${resource.noun} is too large for an archive.`,
  outside_not_found: (_facts, { noun }) => `Its ${noun} is not in the archive, and can’t be found here.`,
  assumed_same: (_facts, { resource, noun, there }) =>
    `The ${noun} of the ${resource.nouns} stays as it is, and may lead to another record ${there}.`,
  altered_on_arrival: (_facts, { noun, value }) => `The ${noun}${value} can’t be stored here exactly.`,
  key_unexplained: (_facts, { noun }) =>
    `The ${noun} points at a record of an unknown kind, which can’t be found here.`,
  link_kept: ({ count }, { resource, noun }) =>
    `In the ${noun} of ${resource.count(count)}, links to records outside the archive stay as they are, and may lead elsewhere here.`,

  file_missing: (_facts, labels) => `${missing(labels)}.`,
  not_in_store: (_facts, labels) => `${missing(labels)}.`,
  not_in_own_store: (_facts, labels) => `${missing(labels)}.`,
  missing_file_left_out: ({ isRequired }, labels) =>
    `${missing(labels)}, so the archive goes without it.${isRequired ? ' The file is required, so an import will be refused.' : ''}`,
  not_a_file_list: notAFile,
  not_a_file_at_path: notAFile,
  no_room_for_key: (_facts, { noun, file }) => `There is no room for the name of a copy of the ${noun}${file}.`,
  missing_file_kept: (_facts, labels) => `${missing(labels)}.`,
  missing_file_cleared: (_facts, labels) => `${missing(labels)}, so the ${labels.result} goes without it.`,
  split_file: (_facts, { noun, result }) =>
    `The ${noun} names the same file as another field. In the ${result}, each has a file of its own.`,
  foreign_file: (_facts, { noun, file, result }) =>
    `The ${noun}${file} is stored elsewhere, so source and ${result} share it.`,
};

/** A notice gives bytes as hexadecimal digits, but the form shows them as text. */
function spelt(field: ResourceField | undefined, value: string): string {
  const bytes = field?.kind === 'bytes' && keyBytes(value);
  return bytes ? mask(bytesToText(field, bytes)) : value;
}

function quoted(value: string | undefined): string {
  return value === undefined || value === BLANK ? '' : ` “${value}”`;
}

function labelsOf(
  resource: Resource,
  { attribute, values = [] }: Pick<Facts, 'attribute' | 'values'>,
  work: Work,
): Labels {
  const field = resource.field(attribute ?? '');
  const label = field?.label ?? humanize(attribute ?? 'a value');
  const takes = field && TAKES[field.kind];
  const [first] = values;
  const noun = inSentence(label);
  return {
    resource,
    label,
    noun,
    value: quoted(first),
    file: quoted(first && (/^https?:\/\//i.test(first) ? first : baseName(first))),
    takes: takes ? ` It must be ${takes}.` : '',
    work,
    result: { copy: 'copy', update: 'copy', import: 'imported record', export: 'archive' }[work],
    newNoun: work === 'copy' ? `copy’s ${noun}` : noun,
    there: work === 'copy' ? 'where the copy goes' : 'here',
  };
}

const wordsIn = <Given>(table: object, { reason }: Facts): ((facts: Facts, given: Given) => string) | undefined =>
  Reflect.get(table, reason);

/** Words a note from `redactNotes`. A note without facts is already plain, or has only its stored message. */
export function inEditorsWords(note: Note, resource: Resource | undefined, work: Work): string {
  const { facts, code, message } = note;
  if (!facts) return code === 'renamed' && resource ? changed(labelsOf(resource, note, work)) : message;
  const ofRun = wordsIn<Work>(OF_THE_RUN, facts);
  if (ofRun) return ofRun(facts, work);
  const words = wordsIn<Labels>(WORDS, facts);
  if (words && resource) return words(facts, labelsOf(resource, facts, work)) + whichCopies(facts);
  return plainWords(code, resource, work);
}
