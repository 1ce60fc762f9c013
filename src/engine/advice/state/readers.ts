import { type Cell, uniquesOver } from '../../../db/dialects/schema';
import { associationsOf } from '../../../db/sequelize/associations';
import type { StateTopic } from '../../../support/notices/advice';
import type { Copied, Place } from '../copied';
import { isNumeric, isTime } from '../derived/measures';
import { nounsOf, phraseOf } from '../names';
import { distinct, type Values } from '../survey';
import { areNewer, recordsEvent } from './age';
import { stamp } from './stamps';
import {
  defaultOf,
  flagValue,
  hasDefault,
  isBoolean,
  isFlag,
  isNullable,
  ownPhrase,
  type Reset,
  resetOf,
} from './start';
import * as words from './words';

/** An attribute in which a record gathers state. */
export interface State {
  topic: StateTopic;
  name: string;
  /** Whether a new record could have this value. */
  isInitial(cell: Cell): boolean;
  /** It is missing if only the application knows a new record's value. */
  reset?: Reset;
}

/** `rows` is a sample of the table. */
type Reader = (copied: Copied, place: Place, rows: readonly Values[]) => Promise<State | undefined> | State | undefined;

const MAX_STATUSES = 12;
const isEmpty = (cell: Cell) => cell === null || Number(cell) === 0;

const time: Reader = async (copied, place, rows) => {
  const { name, column } = place;
  const phrase = phraseOf(name);
  if (!isNullable(place) || words.PLANNED_TIME.test(phrase)) return undefined;
  const isEvent = words.EVENT_TIME.test(phrase) || (column.kind === 'datetime' && recordsEvent(copied, rows, place));
  if (!isEvent) return undefined;
  return { topic: 'progress', name, isInitial: (cell) => cell === null, reset: await resetOf(copied, place, null) };
};

const flag: Reader = async (copied, place, rows) => {
  const { name } = place;
  const phrase = ownPhrase(copied, name);
  const initial = await defaultOf(copied, place);
  const startsOn = initial === null ? /draft$/.test(phrase) : Number(initial) === 1;
  const isInitial = (cell: Cell) => cell === null || (Number(cell) === 1) === startsOn;
  const isState =
    words.STATE_FLAG.test(phrase) ||
    (initial !== null &&
      ((startsOn ? words.ACTIVE : words.SWITCH).test(phrase) || areNewer(copied, rows, (row) => isInitial(row[name]))));
  const isOffAsNull = !startsOn && rows.some((row) => row[name] === null) && distinct(rows, name).every(Number);
  const reset = initial === null && !isOffAsNull ? { name, set: flagValue(place, startsOn) } : { name };
  return isState ? { topic: 'progress', name, isInitial, reset } : undefined;
};

const status: Reader = async (copied, place, rows) => {
  const { name, column, attribute } = place;
  const phrase = phraseOf(name);
  const stored = distinct(rows, name);
  if (stored.length > MAX_STATUSES || words.OTHER_STATUS.test(phrase)) return undefined;
  const initial = await defaultOf(copied, place);
  if (initial === undefined) return undefined;
  const known = [...new Set([...stored, ...(attribute.values ?? []), initial ?? []].flat().map(String))];
  const says = (pattern: RegExp) => (value: string) => value.length < 20 && pattern.test(phraseOf(value));
  const statuses = known.filter(says(words.STATUS_VALUE)).length;
  const isNamed = words.STATUS_NAME.test(phrase);
  const isWorded = statuses >= (isNamed ? 1 : 2) && statuses >= known.length / 2;

  if (initial !== null) {
    const isInitial = (cell: Cell) => cell === null || String(cell) === String(initial);
    // Without a status among its texts, a `state` may be part of an address, and a `stage` a setting.
    const isClear = isNamed && (/status|visibility/.test(phrase) || column.kind !== 'text' || statuses > 0);
    const isState = isClear || isWorded || areNewer(copied, rows, (row) => isInitial(row[name]));
    return isState ? { topic: 'progress', name, isInitial, reset: { name } } : undefined;
  }
  const first = known.find(says(words.FIRST_STATUS));
  const holds = (value: unknown) => (row: Values) => String(row[name]) === String(value);
  const newest = isWorded ? first : undefined;
  const start = newest ?? (isNamed ? stored.find((value) => areNewer(copied, rows, holds(value))) : undefined);
  if (start === undefined || (phrase === 'state' && column.kind === 'text' && !isWorded)) return undefined;
  // A rule may quote a member of the model's ENUM, but never a value that only the rows have.
  const reset = attribute.values?.includes(String(start)) ? { name, set: start } : undefined;
  return { topic: 'progress', name, isInitial: (cell) => cell === null || String(cell) === String(start), reset };
};

/** Whether the copy takes along rows that the tally may be about. */
function isBacked({ rules }: Copied, phrase: string): boolean {
  const isScore = /score|rating|karma/.test(phrase);
  return rules.relations.some(
    ({ action, association: { name, target } }) =>
      action !== 'skip' &&
      [phraseOf(name), ...nounsOf(target.model)].some(
        (noun) => phrase.split(' ').includes(noun.split(' ').at(-1)!) || (isScore && words.OPINION.test(noun)),
      ),
  );
}

const tally: Reader = async (copied, place, rows) => {
  const { name, column } = place;
  const phrase = phraseOf(name);
  if (isBacked(copied, phrase)) return undefined;
  const initial = await defaultOf(copied, place);
  const startsAtZero = initial !== null && Number(initial) === 0;
  const isVaried = distinct(rows, name).length > 3;
  const isTally =
    words.TALLY.test(phrase) ||
    (words.BARE_TALLY.test(phrase) && (startsAtZero || (!hasDefault(place) && /(s|score)$/i.test(name)))) ||
    (startsAtZero && isVaried && column.kind === 'integer' && areNewer(copied, rows, (row) => isEmpty(row[name])));
  if (!isTally) return undefined;
  const empty = /av(g|erage)/.test(phrase) && isNullable(place) ? null : 0;
  return { topic: 'tally', name, isInitial: isEmpty, reset: await resetOf(copied, place, empty) };
};

/** Below the root, only a clear name counts: a child's score or number of runs is as often something that a user enters. */
export const childTally: Reader = (copied, place, rows) => {
  const phrase = phraseOf(place.name);
  const isClear =
    words.TALLY.test(phrase) || /^(view|visit|hit|click|download|like|vote|upvote|downvote)$/.test(phrase);
  const isSetting = /^(max|maximum|min|minimum|allowed|required|expected|target|included|free) /.test(phrase);
  return isNumeric(place.column) && isClear && !isSetting && !isBoolean(place) ? tally(copied, place, rows) : undefined;
};

/** Whether the key helps to identify a row that only links others, as a membership does. */
function isEndOfLink({ rows: { table }, places }: Copied, { column }: Place): boolean {
  const keys: unknown[] = places.filter(({ name }) => / id$/.test(phraseOf(name))).map((each) => each.column);
  return uniquesOver(table, column).some(({ parts }) => parts.every((part) => keys.includes(part.column)));
}

export const owner: Reader = (copied, place) => {
  const { model } = copied;
  const { name, column } = place;
  const phrase = phraseOf(name);
  const target = [...associationsOf(model).values()].find(
    ({ kind, source }) => kind === 'belongsTo' && source.key === name,
  )?.target.model;
  const isKey = target !== undefined || ['integer', 'uuid'].includes(column.kind) || / (id|uuid|by)$/.test(phrase);
  const isAccount = !target || nounsOf(target).some((noun) => words.ACCOUNT.test(noun));
  if (!isKey || !(words.OWNER.test(phrase) || (words.PERSON.test(phrase) && isAccount))) return undefined;
  if (isEndOfLink(copied, place)) return undefined;
  const reset = isNullable(place) && !hasDefault(place) ? { name } : undefined;
  return { topic: 'owner', name, isInitial: (cell) => cell === null || cell === 0, reset };
};

/** Reads an attribute that is not a key as a time, a flag, a tally or a status. */
export const gathered: Reader = async (copied, place, rows) => {
  const { column } = place;
  const stamped = await stamp(copied, place, rows);
  if (stamped) return { topic: 'time', name: place.name, isInitial: (cell) => !cell, ...stamped };
  if (isTime(column)) return time(copied, place, rows);
  const readers = [
    isNumeric(column) && tally,
    isFlag(place, rows) && flag,
    ['text', 'enum', 'integer'].includes(column.kind) && status,
  ];
  for (const reader of readers) {
    const state = reader && (await reader(copied, place, rows));
    if (state) return state;
  }
  return undefined;
};
