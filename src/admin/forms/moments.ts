import { instantsAt } from '../../support/calendar';
import { offsetOf, toDate } from '../../support/instants';
import { formatDay, wallTime, zoneLabel } from '../words';
import { BadValue } from './bad-value';

// A clock reading is a date and a time without an offset, such as 2027-03-01T09:30.

const DAY_SECONDS = 86_400;

function offsetText(seconds: number, timeZone: string): string {
  const offset = offsetOf(timeZone, seconds);
  return (offset < 0 ? '-' : '+') + new Date(Math.abs(offset) * 1000).toISOString().slice(11, 16);
}

export function isRepeated(reading: string, timeZone: string): boolean {
  return instantsAt(reading, timeZone).length > 1;
}

/** The text of an input. A reading that occurs twice gets its offset, so that the text means only this instant. */
export function momentText(date: Date, timeZone: string): string {
  const reading = wallTime(date, timeZone).toISOString().slice(0, -5);
  return isRepeated(reading, timeZone) ? reading + offsetText(date.getTime() / 1000, timeZone) : reading;
}

/** The instant of a valid clock reading. Throws if the clocks skip that reading or show it twice. */
export function resolveReading(reading: string, timeZone: string): Date {
  const instants = instantsAt(reading, timeZone);
  if (instants.length === 1) return toDate(instants[0]);
  const wall = new Date(`${reading}Z`);
  const [time, place] = [reading.slice(11, 16), `on ${formatDay(wall)} in ${zoneLabel(timeZone)}`];
  if (instants.length > 1) {
    const [first, second] = instants.map(({ seconds }) => reading + offsetText(seconds, timeZone));
    throw new BadValue(
      `${time} occurs twice ${place}, because the clocks go back. Write ${first} for the first, or ${second} for the second.`,
    );
  }
  const [earlier, later] = [DAY_SECONDS, -DAY_SECONDS].map((distance) => {
    const offset = offsetOf(timeZone, wall.getTime() / 1000 + distance);
    return wallTime(new Date(wall.getTime() - offset * 1000), timeZone).toISOString();
  });
  const near = earlier.slice(0, 10) === later.slice(0, 10) ? `${earlier.slice(11, 16)} or ` : '';
  throw new BadValue(
    `There is no ${time} ${place}, because the clocks go forward. Choose another time, such as ${near}${later.slice(11, 16)}.`,
  );
}
