import { groupBy } from '../../../support/collections';
import { phraseOf } from '../names';
import type { Key } from './keys';
import { ACTOR, anyWord } from './naming';
import { CONTENT, headOf, HISTORY, PERHAPS_HISTORY } from './nouns';
import type { Schema } from './roles';
import { isNamedCreated, type Sample, secondsAt, type Values } from './sample';

const TRACE = anyWord('ip agent referr?er old previous browser');
/** The word comes last, because `orders_created` and `order_total` are no positions. */
const POSITION =
  /(^| )(position|pos|sort|order|ordering|rank|sequence|seq|weight)( (index|idx|key|no|num|value|in .+))?$/;
const TITLE = anyWord('title name label');
const VERB =
  /(^|[\W_]|[a-z](?=[A-Z]))([cC]reate|[uU]pdate|[dD]elete|[aA]dd|[rR]emove|[mM]ove|[eE]dit|[cC]hange|[vV]iew|[rR]ename|[cC]omment|[lL]ogin)(e?d)?($|[\W_A-Z])/;
const NEXT_RUN = anyWord('next');
const CRON = /^[\d*/,-]+( [\w*/,?-]+){4,5}$/;
const HOUR = 3600;

export const HISTORY_FROM = 3;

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

/** Whether the rows say only that something happened: they have a time and keys, but don't link each pair once. */
function isBare(schema: Schema, { child, rows }: Key, plain: readonly Values[]): boolean {
  if (!child.created || rows.length < 10) return false;
  if (plain.some((values) => ![child.id, child.created, child.updated].includes(values))) return false;
  // A table without columns of its own may also just group the rows below it.
  if (schema.to(child).some(({ isRequired, cascades }) => isRequired || cascades)) return false;
  const keys = schema.from(child);
  const distinct = new Set(rows.map((row) => keys.map(({ from }) => from.keyAt(row)).join(' ')));
  return distinct.size <= 0.8 * rows.length;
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
  const head = headOf(schema.naming, child);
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
  // People who sign up without an account leave an address, and optional times record what became of each request.
  const hasVisitors = plain.some((values) => values.isEmail && values.index.size >= Math.max(5, 0.5 * size));
  const stages = child.times.filter((values) => values.column.nullable && values !== created && values !== updated);
  const isSignUp = hasVisitors && stages.length >= 2 && key.from.index.size < key.filled.length;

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
    [isLater && isBare(schema, key, plain), 2, 'hold only keys and times'],
    [isSignUp, 3.5, "follow people's requests"],
    [!isNamed && CONTENT.test(head), -2],
    [!isSignUp && has(POSITION), -1.5],
    [!isNamed && !isSignUp && titles.length > 0, -1],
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
