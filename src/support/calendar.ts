import { formatInstant, type Instant, offsetOf, parseInstant } from './instants';

/** A calendar interval. Months and days vary in length, so it can't be expressed in seconds. */
export interface Span {
  months: number;
  days: number;
}

/** The interval, taken that many times. */
export function spanOf({ days = 0, months = 0, years = 0 }, times = 1): Span {
  return { days: days * times, months: (months + 12 * years) * times };
}

const DAY = 86_400_000;

/** Days are written `2027-03-01`. `undefined` when the result has no year from 1 to 9999. */
export function addToDay(day: string, { months, days }: Span): string | undefined {
  const date = new Date(day);
  const dayOfMonth = date.getUTCDate();
  // Day 0 of the following month is the last day of the target month.
  date.setUTCMonth(date.getUTCMonth() + months + 1, 0);
  date.setUTCDate(Math.min(dayOfMonth, date.getUTCDate()) + days);
  const year = date.getUTCFullYear();
  return year >= 1 && year <= 9999 ? date.toISOString().slice(0, 10) : undefined;
}

export function daysBetween(from: string, to: string): number {
  return (Date.parse(to) - Date.parse(from)) / DAY;
}

/** The date in `zone` at that instant. */
export function dayOf(instant: Instant, zone: string): string {
  return formatInstant(instant, zone).slice(0, 10);
}

/** A wall-clock time that the clocks skip or show twice. */
export interface ClockChange {
  reason: 'time_skipped' | 'time_repeated';
  clock: string;
}

/** Adds a span to an instant, and keeps its wall-clock time in `zone`, unless a `change` of the clocks prevents that. */
export function addToInstant(
  instant: Instant,
  span: Span,
  zone: string,
): (Instant & { change?: ClockChange }) | undefined {
  const [day, time] = formatInstant(instant, zone).split(' ');
  const moved = addToDay(day, span);
  if (moved === day) return instant;
  if (moved === undefined) return undefined;
  const clock = `${moved} ${time}`;
  const instants = instantsAt(clock, zone);
  if (instants.length === 1) return instants[0];
  return {
    ...fromClock(clock, zone),
    change: { reason: instants.length === 0 ? 'time_skipped' : 'time_repeated', clock },
  };
}

/** What a warning says of a result of `addToInstant`: the time that was meant, and the one that it became. */
export function clockChangeFacts(moved: Instant & { change?: ClockChange }, zone: string) {
  if (!moved.change) return undefined;
  const values = [moved.change.clock, formatInstant(moved, zone)].map((clock) => clock.slice(0, 16));
  return { reason: moved.change.reason, values };
}

/** The instants at which the clocks in `zone` show this time: none if they skip it, and two if they repeat it. */
export function instantsAt(clock: string, zone: string): Instant[] {
  const wall = parseInstant(clock, 'Z');
  if (!wall) return [];
  const [before, after] = [-1, 1].map((days) => offsetOf(zone, wall.seconds + (days * DAY) / 1000));
  const offsets =
    before === after ? [before] : [before, after].filter((each) => offsetOf(zone, wall.seconds - each) === each);
  return offsets.map((offset) => ({ ...wall, seconds: wall.seconds - offset }));
}

/** Resolves a wall-clock time. An ambiguous time gives the earlier instant, and a skipped time moves forward. */
export function fromClock(clock: string, zone: string): Instant {
  const [earliest] = instantsAt(clock, zone);
  if (earliest) return earliest;
  const { seconds: wall, fraction } = parseInstant(clock, 'Z')!;
  return { seconds: wall - offsetOf(zone, wall - DAY / 1000), fraction };
}
