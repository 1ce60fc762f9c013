import { BadValue, expect } from './bad-value';
import { inAscii } from './typed-numbers';

// These functions normalise typed dates for `parseText`, and leave it to reject whatever they don't recognise.

const MONTHS = 'January February March April May June July August September October November December'.split(' ');
const LONGEST_DATE = 100;

const pad = (part: string | number) => String(part).padStart(2, '0');
const tidy = (typed: string) => (typed.length > LONGEST_DATE ? '' : inAscii(typed));

function dayOf(year: string, month: string | number, day: string): string {
  const text = `${year}-${pad(month)}-${pad(day)}`;
  // A browser's date input turns "27" into the year 0027. 0001-01-01 is allowed, as a common value for "always".
  expect(/^(?!00)\d{4}$/.test(year) || text === '0001-01-01', 'Write the year with four digits, such as 2027.');
  return text;
}

function monthCalled(name: string): number {
  return MONTHS.findIndex((month) => month.toLowerCase().startsWith(name.toLowerCase())) + 1;
}

/** With dots, the day comes first in every country. With slashes or hyphens, the order is ambiguous. */
function yearLast(first: string, separator: string, second: string, year: string): string {
  const [dayFirst, monthFirst] = [dayOf(year, second, first), dayOf(year, first, second)];
  if (separator === '.' || Number(first) > 12 || dayFirst === monthFirst) return dayFirst;
  if (Number(second) > 12) return monthFirst;
  throw new BadValue(`This date can be read in two ways. Write the year, month and day: ${dayFirst} or ${monthFirst}.`);
}

export function plainDay(typed: string): string {
  const text = tidy(typed);
  const [, year, , month, day] = /^(\d{4})([-/.]) ?(\d\d?)\2 ?(\d\d?)\.?$/.exec(text) ?? [];
  if (year) return dayOf(year, month, day);
  const numeric = /^(\d\d?)([-/.]) ?(\d\d?)\2 ?(\d{2,4})\.?$/.exec(text);
  if (numeric) return yearLast(numeric[1], numeric[2], numeric[3], numeric[4]);
  const named = (
    /^(?<day>\d\d?)\.?[ -](?<month>[a-z]{3,})\.?,?[ -](?<year>\d{2,4})$/i.exec(text) ??
    /^(?<month>[a-z]{3,})\.? (?<day>\d\d?),? (?<year>\d{2,4})$/i.exec(text)
  )?.groups;
  return named ? dayOf(named.year, monthCalled(named.month), named.day) : typed;
}

export function plainTime(typed: string): string {
  const [, hour, minute, seconds = '', half] =
    /^(\d\d?)(?:[:.h](\d\d)(:\d\d(?:\.\d+)?)?)?(?: ?([ap])\.?m\.?)?$/i.exec(tidy(typed)) ?? [];
  if (!half) return minute ? `${pad(hour)}:${minute}${seconds}` : typed;
  if (Number(hour) < 1 || Number(hour) > 12) return typed;
  return `${pad((Number(hour) % 12) + (half.toLowerCase() === 'p' ? 12 : 0))}:${minute ?? '00'}${seconds}`;
}

export function plainMoment(typed: string): string {
  const [, day, time, utc, offset = ''] =
    /^(.+\d\.?)(?:T|,? )(\d[\d:.h]*(?: ?[ap]\.?m\.?)?) ?(?:(UTC|Z)|([+-]\d\d:\d\d))?$/i.exec(tidy(typed)) ?? [];
  return day ? `${plainDay(day)}T${plainTime(time)}${utc ? 'Z' : offset}` : typed;
}
