import { groupBy } from '../../../support/collections';
import { phraseOf } from '../names';
import type { Key } from './keys';
import { ACTOR, anyWord } from './naming';
import type { Schema } from './roles';
import { isNamedCreated, type Sample, secondsAt, type Values } from './sample';

const endsIn = (words: string) => new RegExp(`(${words.trim().split(/\s+/).join('|')})$`);

const HISTORY = endsIn(`\\blog changelog history audit trail activity revision notification vote submission response
  \\border payment refund transaction invitation invite comment reaction \\blike favou?rite bookmark \\bstar watcher follower
  subscriber subscription visit click impression \\bhit attempt enroll?ment registration booking reservation attendee
  attendance rsvp purchase rental progress completion \\breview rating feedback delivery \\bstat statistic analytic
  snapshot token worklog timesheet checkin redemption journal ballot signup mention \\bread receipt backup cache`);
/** These words name content in some applications, and history in others. */
const PERHAPS_HISTORY = endsIn(`event action view session version answer result message reply \\brun execution \\bjob
  invoice participant change download share report request application grade score lock import export usage alert`);
const CONTENT = endsIn(`setting config option preference translation attachment file image photo field item line
  section step rule template member membership permission assignee assignment collaborator tag label meta metadata`);
const TRACE = anyWord('ip agent referr?er old previous browser');
const POSITION = anyWord('position pos sort order ordering rank sequence seq weight');
const TITLE = anyWord('title name label');
const VERB =
  /(^|[\W_]|[a-z](?=[A-Z]))([cC]reate|[uU]pdate|[dD]elete|[aA]dd|[rR]emove|[mM]ove|[eE]dit|[cC]hange|[vV]iew|[rR]ename|[cC]omment|[lL]ogin)(e?d)?($|[\W_A-Z])/;
const NEXT_RUN = anyWord('next');
const CRON = /^[\d*/,-]+( [\w*/,?-]+){4,5}$/;
const HOUR = 3600;

export const HISTORY_FROM = 3;

/** The table's name, without a last word such as the "entry" of `log_entries`. */
const headOf = (schema: Schema, sample: Sample) => schema.naming.phrase(sample).replace(/ (entry|record|data)$/, '');

export const isHistoryName = (phrase: string) => HISTORY.test(phrase) || PERHAPS_HISTORY.test(phrase);

export const isNamedHistory = (schema: Schema, sample: Sample) => HISTORY.test(headOf(schema, sample));

/** The share of the rows that were made more than an hour after their parent and apart from their siblings. */
function shareMadeLater(key: Key): number | undefined {
  const [own, theirs] = [key.child.created, key.parent.created];
  const times = key.filled.slice(0, 300).flatMap((row) => {
    const [made, parent] = [secondsAt(own, row), secondsAt(theirs, key.parentRow(row))];
    return made === undefined || parent === undefined ? [] : { made, parent, of: key.from.keyAt(row) };
  });
  if (times.length < 5) return undefined;
  const later = times.filter(({ made, parent }) => made - parent > HOUR);
  return new Set(later.map(({ made, of }) => `${of} ${Math.floor(made / 60)}`)).size / times.length;
}

/** Whether the rows of one parent mostly come from several people. */
function hasManyActors(key: Key, actor: Key): boolean {
  const lists = [...groupBy(key.filled, (row) => key.from.keyAt(row)).values()].filter((rows) => rows.length > 1);
  const mixed = lists.filter((rows) => new Set(rows.map((row) => actor.from.keyAt(row))).size > 1);
  return lists.length >= 2 && mixed.length >= 0.7 * lists.length;
}

/** Whether the rows have a start and an end that a clock wrote. Planned times fall on whole minutes. */
function isTimed({ child, rows }: Key): boolean {
  const times = child.times.filter((values) => values !== child.updated && !isNamedCreated(values));
  const some = rows.slice(0, 100);
  const spans = (start: Values, end: Values) =>
    some.filter((row) => {
      const [from, to] = [secondsAt(start, row)!, secondsAt(end, row)!];
      return from % 60 !== 0 && (to - from) % 60 !== 0 && to > from && to - from < 24 * HOUR;
    }).length;
  return some.length >= 5 && times.some((start) => times.some((end) => spans(start, end) >= 0.7 * some.length));
}

/** The column by which a table's rows make the application act again and again: a next run, or a cron expression. */
export function scheduleIn({ columns, times }: Sample): Values | undefined {
  const isTime = (values: Values) => values.column.kind === 'date' || times.includes(values);
  return columns.find(
    (values) =>
      (isTime(values) && NEXT_RUN.test(phraseOf(values.attribute))) ||
      (values.shareMatching(CRON) >= 0.8 && values.shareMatching(/\*/) >= 0.8),
  );
}

/** How much the rows that a key leads to look like a record of what happened, and a phrase that says why. */
export function historyOf(schema: Schema, key: Key): { score: number; why: string } {
  const { child, parent } = key;
  const { created, updated, size } = child;
  const head = headOf(schema, child);
  const keys = schema.from(child);
  const plain = child.columns.filter((values) => !keys.some(({ from }) => from === values));
  const has = (pattern: RegExp) => plain.some(({ attribute }) => pattern.test(phraseOf(attribute)));
  const actor = keys.find((each) => each !== key && each.parent !== parent && schema.isPeople(each.parent));
  const hasActor = actor !== undefined || has(ACTOR);
  const later = shareMadeLater(key);
  const edited = key.rows.filter((row) => secondsAt(updated, row)! - secondsAt(created, row)! > 60).length;
  const isAppendOnly = created && (updated ? size >= 10 && edited === 0 && later! >= 0.7 : child.times.length === 1);
  const hasVerbs = plain.some(
    (values) => values.index.size > 1 && values.shareMatching(/ /) === 0 && values.shareMatching(VERB) >= 0.6,
  );
  const hasTraces = has(TRACE) || plain.some((values) => values.shareMatching(/^(\d{1,3}\.){3}\d{1,3}$/) >= 0.8);
  const isLater = later !== undefined && later >= 0.7;
  // Two keys to one other table say from where and to where the parent went.
  const ends = keys.filter((each) => each.parent !== parent && !schema.isPeople(each.parent));
  const hasMoves = new Set(ends.map((each) => each.parent)).size < ends.length;
  const isNamed = HISTORY.test(head);
  const isPerhapsNamed = !isNamed && PERHAPS_HISTORY.test(head);
  const titles = plain.filter(
    ({ attribute, index }) => TITLE.test(phraseOf(attribute)) && (size === 0 || index.size > 0),
  );
  const isHeaded = titles.some((values) => values.shareMatching(/\S \S/) >= 0.5);

  const signs: [holds: unknown, weight: number, words?: string][] = [
    [isNamed, 4],
    [isPerhapsNamed, 2],
    [hasActor, 0.75, 'name a user'],
    [actor && hasManyActors(key, actor), 0.75],
    [isAppendOnly, 1, 'are never updated'],
    [isLater, 1, 'were added over time'],
    [hasVerbs && created, 1.5, 'name actions'],
    [hasMoves && isAppendOnly && isLater, 1.25, 'record moves'],
    [isTimed(key), 3, 'record a start and an end'],
    [hasTraces && created, 1.5, 'trace requests or changes'],
    [!isNamed && CONTENT.test(head), -2],
    [has(POSITION), -1.5],
    [!isNamed && titles.length > 0, -1],
    [!isNamed && !isPerhapsNamed && !hasVerbs && !hasTraces && isHeaded, -0.75],
    [!isNamed && size > 0 && edited >= 0.3 * size, -0.75],
    [!isNamed && later !== undefined && later <= 0.1, -0.75],
    [!isNamed && key.from.isUnique, -1],
    [!isNamed && schema.childrenOf(child).length >= 2, -0.75],
  ];
  const seen = signs.filter(([holds]) => holds);
  const ofRows = seen.flatMap(([, , words]) => words ?? []);
  const clauses = [
    ...(isNamed || isPerhapsNamed ? ['the name suggests it'] : []),
    // A clear name is reason enough.
    ...(ofRows.length > 0 && !isNamed ? [`the rows ${new Intl.ListFormat('en').format(ofRows)}`] : []),
  ];
  return {
    score: seen.reduce((sum, [, weight]) => sum + weight, 0),
    why: clauses.join(', and '),
  };
}
