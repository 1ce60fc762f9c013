import { addToDay, fromClock } from '../../support/calendar';
import { toDate } from '../../support/instants';
import { isDay, MAX_TIME, MIN_TIME } from '../forms/values';
import { HttpError } from '../http/errors';

/** Parses a day from a URL, adds `daysLater`, and returns the start of that day in `timeZone`. */
export function readDay(text: string | undefined, timeZone: string, daysLater = 0): Date | undefined {
  if (text === undefined) return undefined;
  if (!isDay(text)) throw HttpError.badRequest('Give a date as year-month-day, such as 2027-03-01.');
  const day = addToDay(text, { months: 0, days: daysLater });
  const start = day ? toDate(fromClock(day, timeZone)).getTime() : MAX_TIME;
  return new Date(Math.min(Math.max(start, MIN_TIME), MAX_TIME));
}
