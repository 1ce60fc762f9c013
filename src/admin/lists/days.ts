import { isDay } from '../forms/values';
import { HttpError } from '../http/errors';

const DAY_MS = 24 * 60 * 60 * 1000;

/** A day in an address, as the moment in UTC at which it starts, or at which the one `daysLater` does. */
export function readDay(text: string | undefined, daysLater = 0): Date | undefined {
  if (text === undefined) return undefined;
  if (!isDay(text)) throw HttpError.badRequest('Give a date as year-month-day, such as 2027-03-01.');
  return new Date(Math.min(Date.parse(text) + daysLater * DAY_MS, Date.parse('9999-12-31')));
}
