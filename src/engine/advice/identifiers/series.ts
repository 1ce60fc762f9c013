import { groupBy } from '../../../support/collections';
import type { Place } from '../copied';
import { phraseOf } from '../names';
import type { Values } from '../survey';
import type { Clash } from './column';

/** The text around the last number, which is what the rule `'next'` counts on. */
const NUMBERED = /^(\S*?)(\d{1,15})([A-Z/-]{0,4})$/;
const NUMBER_NAME = /(^| )(number|no|nr|num|serial|iid|folio)$/;
const NO_NUMBER =
  /(^| )(id|position|pos|order|sort|rank|index|weight|priority|level|version|year|count|total|price|amount|quantity|size|port|zip|postcode|phone|lft|rgt)$/;
/** Deleted rows and drafts leave gaps. */
const MAX_GAP = 3;

export interface Series {
  /** The parent within which the numbers are distinct, if they aren't in the whole table. */
  within?: Place;
  hits: number;
  total: number;
}

function parse(cell: unknown) {
  const [, prefix, digits, suffix] = NUMBERED.exec(String(cell)) ?? [];
  return digits ? { prefix, digits, suffix, number: Number(digits) } : undefined;
}

/** Whether the value is written like a document's number, and not like a slug, a date, a version or a position. */
function looksNumbered(
  { place, suffixed }: Clash,
  value: unknown,
  numbers: readonly number[],
  isUnique: boolean,
): boolean {
  const parts = parse(value);
  const phrase = phraseOf(place.name);
  if (!parts || /^\d{4}-\d\d(-\d\d)?$|^v?\d+(\.\d+)+$|\d:\d|:\/\/|\|/.test(String(value))) return false;
  if (NUMBER_NAME.test(phrase)) return true;
  const { prefix, digits } = parts;
  if (suffixed && digits.length >= 3) return true;
  if (NO_NUMBER.test(phrase) && (!isUnique || place.column.kind === 'integer')) return false;
  if (prefix !== '' || /^0\d/.test(digits))
    return (
      /^0\d\d/.test(digits) || /^(#|[A-Z]{2})[^a-z]*$/.test(prefix) || (digits.length >= 4 && !/[a-z]/.test(prefix))
    );
  return isUnique || (Math.min(...numbers) >= 100 && numbers.some((number) => number < 1900 || number > 2100));
}

function runs(rows: readonly Values[], name: string, within: Place | undefined, least: number): Series | undefined {
  const numbered = rows.flatMap((values) => {
    const parts = parse(values[name]);
    return parts ? { ...parts, parent: within && values[within.name] } : [];
  });
  const lists = [
    ...groupBy(numbered, ({ prefix, suffix, parent }) => JSON.stringify([prefix, suffix, parent])).values(),
  ].map((list) => [...new Set(list.map(({ number }) => number))].sort((a, b) => a - b));
  const gaps = lists.flatMap((list) => list.slice(1).map((number, at) => number - list[at]));
  const count = gaps.length + lists.length;
  if (count < numbered.length * 0.85 || numbered.length < rows.length / 2 || gaps.length < least) return undefined;
  // Article numbers and postcodes also share a format, but they are not consecutive.
  const isDense =
    gaps.filter((gap) => gap === 1).length >= gaps.length / 2 ||
    gaps.filter((gap) => gap <= MAX_GAP).length >= Math.max(gaps.length * 0.8, 5);
  const isSeries =
    gaps.length > 0 ? isDense : numbered.length > 0 && numbered.every(({ digits }) => /^0+1$/.test(digits));
  return isSeries ? { within, hits: count, total: rows.length } : undefined;
}

/** The series that the row's value belongs to and that its copy would join. `isUnique` says that an index guards it. */
export function seriesOf(
  at: Clash,
  known: readonly Values[],
  value = at.place.field.cells[at.row],
  isUnique = true,
): Series | undefined {
  const { copied, place, row } = at;
  const { name } = place;
  const rows = known.filter((values) => (values[name] ?? '') !== '');
  if (
    !looksNumbered(
      at,
      value,
      rows.flatMap((values) => parse(values[name])?.number ?? []),
      isUnique,
    )
  )
    return undefined;

  const keys = copied.places.filter(
    (other) => other !== place && (other.field.structural || / id$/.test(phraseOf(other.name))),
  );
  const copiedParent = keys.find(({ field }) => field.linkAt(row));
  const isTelling = NUMBER_NAME.test(phraseOf(name)) || /^[A-Z]+\W.*\b0\d\d/.test(String(value));
  const least = isUnique ? 0 : isTelling ? 2 : 5;
  if (copiedParent && !isUnique) {
    // The numbers of a list that is copied whole stay right, unless one series runs through the lists of many parents.
    const alike = rows.filter((values) => parse(values[name])?.prefix === parse(value)?.prefix);
    const parents = new Set(alike.map((values) => values[copiedParent.name]));
    return parse(value)?.prefix && parents.size >= 3 ? runs(rows, name, undefined, least) : undefined;
  }
  for (const within of [undefined, ...keys.filter(({ field }) => !field.linkAt(row))]) {
    const series = runs(rows, name, within, within ? Math.max(least, 2) : least);
    if (series) return series;
  }
  return undefined;
}
