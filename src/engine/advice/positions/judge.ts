import type { Cell } from '../../../db/dialects/schema';
import { textFormOf } from '../../cells/ranks/notations';
import type { Place } from '../copied';
import { phraseOf } from '../names';
import { distinct, type Values } from '../survey';
import type { Division } from './lists';
import { avoidedTies, isCycle, type Run, runOf } from './runs';

const POSITION =
  /(^| )(position|pos|ordinal|ordering|sort|sorting|sequence|seq|sort ?order|(sort|order|display|list|menu) (order|index|key|rank|weight))$|^(order|rank|index|idx)$/;
const NUMBERING = /(^| )(number|no|nr|num|step|order|rank|index|idx|weight|priority|slot)$/;
/** These may count up in list after list too, but the number itself means something. */
const MEASURE =
  /(^| )(id|version|revision|depth|level|price|amount|cost|quantity|qty|count|total|rating|score|age|year|quarter|month|week|day|weekday|hour|minute|size|width|height|x|y|type|status|attempt)$/;
/** A key to a person, such as the author, rarely defines which list a row is in. */
const PERSON = /(^| )(user|author|owner|creator|assignee|editor|by)( id)?$/;
/** The evidence that a column needs without a telling name: chance gives that much less than once in 400 times. */
const [CONVINCING, FOR_EACH_GUESS] = [6, 3];
/** The days of a week, the months of a year and the hours of a day. */
const CALENDAR_SIZES = [7, 12, 24];

export const isNamedPosition = ({ name }: Place) => POSITION.test(phraseOf(name));

/** Many words are valid fractional indexes. Real ones start at "a0", and stay near it unless a list is long. */
function mayBeRanks(texts: readonly string[]): boolean {
  const form = textFormOf(texts);
  if (form === 'digits') return texts.some((text) => /^0\d/.test(text));
  if (form !== 'fractional') return form !== undefined;
  const near = texts.filter((text) => /^(a[\dA-Z]|Z[u-z]|b[0-3])/.test(text));
  return near.length >= texts.length / 2 && texts.every((text) => /^[a-cX-Z]/.test(text));
}

/** Positions are numbers, or ranks whose form alone shows what they are. */
function formOf({ name, column }: Place, rows: readonly Values[]): 'number' | 'rank' | undefined {
  if (column.kind !== 'text') return 'number';
  const texts = distinct(rows, name).map(String);
  if (!mayBeRanks(texts)) return undefined;
  const form = textFormOf(texts);
  if (form === 'digits') return 'number';
  return form === 'lexorank' || texts.some((text) => /^(a[01]|Zz)/.test(text)) ? 'rank' : undefined;
}

/** A quick test on the table's usual values, which spares most columns the query for lists. */
export function mayBePosition(place: Place, usual: readonly Values[]): boolean {
  if (MEASURE.test(phraseOf(place.name))) return false;
  const cells = distinct(usual, place.name);
  if (place.column.kind === 'text') return cells.length > 0 && mayBeRanks(cells.map(String));
  const numbers = new Set(cells.map(Number));
  if (isNamedPosition(place)) return numbers.size > 1 || numbers.has(1);
  return [...numbers].some((each) => each > 0 && numbers.has(each * 2));
}

export interface Fit {
  division: Division;
  lists: Cell[][];
  /** The fraction of positions that are distinct within their list. */
  apart: number;
  run?: Run;
  /** Says which of a column's fits is best. */
  score: number;
}

const size = (lists: readonly unknown[][]) => lists.reduce((sum, { length }) => sum + length, 0);
const longest = ({ lists }: Fit) => Math.max(0, ...lists.map(({ length }) => length));

function fitOf(division: Division, name: string, isNumber: boolean): Fit | undefined {
  const lists = division.lists
    .map((list) => list.map((values) => values[name]).filter((cell) => cell !== null))
    .filter(({ length }) => length > 0);
  const several = lists.filter(({ length }) => length > 1);
  const apart = several.length > 0 ? size(several.map((list) => [...new Set(list)])) / size(several) : 1;
  // Earlier copies may have left a few ties.
  if (apart < 0.75 || lists.length === 0) return undefined;
  const run = isNumber ? runOf(lists.map((list) => list.map(Number))) : undefined;
  const cost = division.guesses * FOR_EACH_GUESS + Math.max(division.within.length - 1, 0) * 0.5;
  return { division, lists, apart, run, score: Math.max(run?.evidence ?? 0, 0) + avoidedTies(lists) - cost };
}

/** Whether no list was ever reordered: in key order, its numbers only count up. */
export function onlyCountsUp({ lists }: Fit): boolean {
  return lists.every((list) => list.every((cell, at) => at === 0 || Number(cell) > Number(list[at - 1])));
}

function runsAlike(fit: Fit, place: Place, first: readonly Values[]): boolean {
  const { run, apart, lists, division } = fit;
  if (!run || apart < 0.9 || longest(fit) < 2) return false;
  const isNumbering = NUMBERING.test(phraseOf(place.name)) && (lists.length > 1 || !onlyCountsUp(fit));
  if (
    isNumbering &&
    division.guesses === 0 &&
    apart === 1 &&
    run.holes === 0 &&
    run.hits === lists.length &&
    longest(fit) >= 3
  )
    return true;
  if (run.evidence < CONVINCING + division.guesses * FOR_EACH_GUESS) return false;
  if (run.holes > 0 && isCycle(first.map((values) => values[place.name]))) return false;
  // One list that counts up from 1 with the table is a serial number.
  if (lists.length === 1) return !onlyCountsUp(fit) || run.start !== 1 || run.step !== 1;
  return !CALENDAR_SIZES.some((days) => lists.every(({ length }) => length === days));
}

/** Whether the lists show enough for a column whose name or form already says that it is a position. */
function confirms(fit: Fit, fits: readonly Fit[]): boolean {
  const { division, lists, score } = fit;
  if (division.guesses > 0)
    return score > 0 || (score > -FOR_EACH_GUESS && fits.every((each) => each.division.guesses > 0));
  const isFresh = lists.every(([only]) => Number(only) === 1);
  return longest(fit) > 1 || (isFresh && division.within.length <= 1);
}

/** The lists that the column orders, if it is a position. */
export function judge(place: Place, divisions: readonly Division[], first: readonly Values[]) {
  const form = formOf(place, [...first, ...new Set(divisions.flatMap(({ lists }) => lists.flat()))]);
  if (!form) return undefined;
  const all = divisions.flatMap((division) =>
    division.within.includes(place) ? [] : (fitOf(division, place.name, form === 'number') ?? []),
  );
  const isEvident = form === 'rank' || isNamedPosition(place);
  const fits = all.filter((fit) => (isEvident ? confirms(fit, all) : runsAlike(fit, place, first)));
  if (fits.length === 0) return undefined;

  const highest = Math.max(...fits.map(({ score }) => score));
  const best = fits.filter(({ score }) => score > highest - 1e-9);
  // If several declared keys fit equally well, all of them are used.
  const parents = best.filter(
    ({ division: { within } }) => within.length > 0 && !PERSON.test(phraseOf(within[0].name)),
  );
  const fit = parents[0] ?? best[0];
  const keys = parents.flatMap(({ division: { within } }) =>
    within.length === 1 && within[0].field.structural ? within : [],
  );
  return { place, fit, isEvident, within: keys.length > 1 ? keys : fit.division.within };
}
