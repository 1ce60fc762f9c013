import { managedAttributes, typeKey } from '../../../db/sequelize/metadata';
import { groupBy } from '../../../support/collections';
import type { Copied, Place } from '../copied';
import { isTime, numberIn } from '../derived/measures';
import { distinct, type Values } from '../survey';
import { defaultOf, ownPhrase, type Reset } from './start';
import { CHANGE, CREATION } from './words';

const DAY = 86_400;
/** In seconds since 1970, this is September 2001. */
const EARLIEST_EPOCH = 1e9;
const MIN_DAYS = 5;

const startsNow = ({ attribute, column }: Place) =>
  Object(attribute.defaultValue).key === 'NOW' ||
  /current_(timestamp|date|time)|now\(|'now'/i.test(column.defaultSql ?? '');

function holdsTimes({ name, column, attribute }: Place, rows: readonly Values[]): boolean {
  if (isTime(column) || typeKey(attribute) === 'TIME') return true;
  const filled = distinct(rows, name).filter(Number);
  return column.kind === 'integer' && filled.length > 0 && filled.every((cell) => Number(cell) > EARLIEST_EPOCH);
}

/** Whether most rows have the time a fixed number of days after their creation, as a due date or an expiry is. */
function followsCreation(copied: Copied, place: Place, rows: readonly Values[]): boolean {
  const created =
    copied.place(managedAttributes(copied.model).createdAt ?? '') ??
    copied.places.find(({ name, column }) => isTime(column) && CREATION.test(ownPhrase(copied, name)));
  if (!created || !isTime(place.column)) return false;
  const dayOf = ({ name, column }: Place, row: Values) => Math.floor((numberIn(column, row[name]) ?? NaN) / DAY);
  const filled = rows.filter((row) => row[place.name] !== null);
  return [...groupBy(filled, (row) => dayOf(place, row) - dayOf(created, row))].some(
    ([days, same]) =>
      days > 1 &&
      same.length >= filled.length * 0.6 &&
      new Set(same.map((row) => dayOf(created, row))).size >= MIN_DAYS,
  );
}

/** Reads a time that the application, and not Sequelize, sets when it creates or changes a record. */
export async function stamp(
  copied: Copied,
  place: Place,
  rows: readonly Values[],
): Promise<{ reset?: Reset } | undefined> {
  const { name } = place;
  if (!holdsTimes(place, rows)) return undefined;
  const phrase = ownPhrase(copied, name);
  // Beside Sequelize's own, a time of creation is that of something else, such as a photo or a painting.
  const isCreation = CREATION.test(phrase) && !managedAttributes(copied.model).createdAt;
  const isChange = CHANGE.test(phrase);
  if (!isCreation && !isChange && !followsCreation(copied, place, rows)) return undefined;
  const initial = await defaultOf(copied, place);
  const startsEmpty = isChange && initial === null && rows.some((row) => row[name] === null);
  return initial === undefined || startsNow(place) || startsEmpty ? { reset: { name } } : {};
}
