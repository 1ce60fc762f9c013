import { managedAttributes } from '../../../db/sequelize/metadata';
import type { Copied, Place } from '../copied';
import { numberIn } from '../derived/measures';
import type { Values } from '../survey';

/** A number that is larger for newer rows: the time of creation if that differs from row to row, or else a serial key. */
function clockOf(copied: Copied, rows: readonly Values[]): ((row: Values) => number) | undefined {
  const [created, key] = [managedAttributes(copied.model).createdAt, copied.model.primaryKeyAttribute].map((name) =>
    copied.place(name ?? ''),
  );
  const clocks = [created, key?.column.kind === 'integer' ? key : undefined].flatMap((place) =>
    place ? (row: Values) => numberIn(place.column, row[place.name]) ?? 0 : [],
  );
  return clocks.find((clock) => new Set(rows.map(clock)).size > rows.length / 2);
}

/** Whether the rows that pass the test are the newer ones, beyond chance. This is the Mann-Whitney test. */
export function areNewer(copied: Copied, rows: readonly Values[], test: (row: Values) => boolean): boolean {
  const clock = clockOf(copied, rows);
  if (!clock) return false;
  const [passing, others] = [rows.filter(test).map(clock), rows.filter((row) => !test(row)).map(clock)];
  const pairs = passing.length * others.length;
  if (Math.min(passing.length, others.length) < 3) return false;
  let wins = 0;
  for (const time of passing) for (const other of others) wins += (Math.sign(time - other) + 1) / 2;
  const deviations = (wins - pairs / 2) / Math.sqrt((pairs * (rows.length + 1)) / 12);
  return (wins / pairs >= 0.95 && deviations >= 2.45) || (wins / pairs >= 0.8 && deviations >= 3.5);
}

/**
 * Whether a time records something that happened to the row: it is empty at first and later than the row's creation.
 * Unlike a planned time, it is never later than the row's last update.
 */
export function recordsEvent(copied: Copied, rows: readonly Values[], { name, column }: Place): boolean {
  const { createdAt, updatedAt } = managedAttributes(copied.model);
  const filled = rows.filter((row) => row[name] !== null);
  const gapsTo = (stamp = '') => {
    const place = copied.place(stamp);
    const gapIn = (row: Values) => (numberIn(column, row[name]) ?? NaN) - (numberIn(place!.column, row[stamp]) ?? NaN);
    return place ? filled.map(gapIn) : undefined;
  };
  const [sinceCreation, sinceUpdate] = [gapsTo(createdAt), gapsTo(updatedAt)];
  if (filled.length < 3 || filled.length === rows.length || sinceCreation?.some((gap) => gap < 0)) return false;
  if (areNewer(copied, rows, (row) => row[name] === null)) return true;
  // Many times are earlier than the last update, so one of them must be that very update.
  const isAtUpdate = (gap: number) => Math.abs(gap) <= 1;
  return Boolean(
    sinceCreation?.some((gap) => gap > 1) && sinceUpdate?.every((gap) => gap <= 1) && sinceUpdate.some(isAtUpdate),
  );
}
