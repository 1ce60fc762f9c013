import { isDay } from '../forms/values';
import { HttpError } from '../http/errors';

const DAY_MS = 24 * 60 * 60 * 1000;

/** Parses a day from a URL, adds `daysLater`, and returns the start of that day in UTC. */
export function readDay(text: string | undefined, daysLater = 0): Date | undefined {
  if (text === undefined) return undefined;
  if (!isDay(text)) throw HttpError.badRequest('Give a date as year-month-day, such as 2027-03-01.');
  return new Date(Math.min(Date.parse(text) + daysLater * DAY_MS, Date.parse('9999-12-31')));
}
