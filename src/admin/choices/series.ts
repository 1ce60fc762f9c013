import { addToDay, addToInstant, dayOf, daysBetween, spanOf } from '../../support/calendar';
import { parseInstant, toDate } from '../../support/instants';
import type { Edits } from '../forms/edits';
import { isDate, isDay } from '../forms/values';
import { isTextual, type ResourceField } from '../models/fields';
import type { Resource } from '../models/resource';
import { type Placement, STEPS } from './placement';

/** By attribute, one value for each copy. */
export type SeriesValues = Record<string, unknown[]>;

/** "Weekly" goes on as "Weekly 2", and "Week 3" as "Week 4". A longer number, such as a year, is part of the name. */
function numbered(first: string, separator: string, times: number, maxLength = Infinity): string[] {
  const [, stem = first + separator, digits = '1'] = /^(.*[\s#_-])(\d\d?)$/s.exec(first) ?? [];
  return Array.from({ length: times }, (_, index) => {
    if (index === 0) return first;
    const ending = stem.slice(-1) + String(Number(digits) + index).padStart(digits.length, '0');
    const room = Math.max(0, maxLength - ending.length);
    return [...stem.slice(0, -1)].slice(0, room).join('') + ending;
  });
}

const isTypedText = ({ values }: Edits, field: ResourceField) =>
  isTextual(field) && !field.reference && typeof values[field.name] === 'string' && values[field.name] !== '';

/** The typed attribute that takes the number of a series. Of a first and a last name, that is the last. */
export function typedName({ naming }: Resource, edits: Edits): ResourceField | undefined {
  return naming.findLast((field) => isTypedText(edits, field));
}

/** Numbers the typed name, and each typed slug or code that the copies can't share. */
export function numberedTexts(resource: Resource, edits: Edits, { times, sameName }: Placement): SeriesValues {
  const name = typedName(resource, edits);
  const lists = resource.fields.flatMap((field) => {
    if (times === 1 || !isTypedText(edits, field)) return [];
    const text = edits.values[field.name] as string;
    const isCode =
      field.unique && /^[\w-]+$/.test(text) && (field !== name || /^(slug|code|sku|handle)$/i.test(field.name));
    if (!isCode && (field !== name || (sameName && !field.unique))) return [];
    return [[field.name, numbered(text, isCode ? '-' : ' ', times, field.maxLength)] as const];
  });
  return Object.fromEntries(lists);
}

const instantOf = (date: Date) => parseInstant(date.toISOString(), 'Z')!;

/** The day of a date or a time, as the editor's calendar has it. */
export function dayIn(timeZone: string, value: Date | string): string {
  return isDate(value) ? dayOf(instantOf(value), timeZone) : value;
}

function addDays(value: Date | string, days: number, timeZone: string): Date | string | undefined {
  if (!isDate(value)) return addToDay(value, { months: 0, days });
  const moved = addToInstant(instantOf(value), { months: 0, days }, timeZone);
  return moved && toDate(moved);
}

/**
 * Takes each typed date through the series. All move by as many days as the first of them, like the dates that the shift
 * moves, so that the end of a short month doesn't change how far apart they are.
 */
export function steppedDates(
  dates: readonly string[],
  edits: Edits,
  { times, step }: Placement,
  timeZone: string,
): SeriesValues {
  const typed = [...new Set(dates)].flatMap((name) => {
    const value = edits.values[name];
    return isDate(value) || (typeof value === 'string' && isDay(value)) ? { name, value } : [];
  });
  if (!step || times === 1 || typed.length === 0) return {};
  const first = dayIn(timeZone, typed[0].value);
  const days = Array.from({ length: times }, (_, index) => addToDay(first, spanOf(STEPS[step].span, index)));
  const lists: SeriesValues = {};
  for (const { name, value } of typed) {
    const list = days.map((day) => day && addDays(value, daysBetween(first, day), timeZone));
    if (list.includes(undefined))
      edits.errors.set(name, 'The series would go past the year 9999. Choose an earlier day.');
    else lists[name] = list;
  }
  return lists;
}
