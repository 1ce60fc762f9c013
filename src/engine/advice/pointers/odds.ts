import { groupBy } from '../../../support/collections';
import { randomFormOf } from '../../cells/random-form';
import type { Context } from '../../plan/context';
import type { Held } from '../profile';
import { isInteger, type Target } from './targets';

/** A text that may identify a row, and the item that it is all or part of. */
export interface Sighting {
  text: string;
  item: Held;
}

/** The chance that a word is by accident the slug of one of its own record's rows. */
const WORD_CHANCE = 0.02;
/** The shares of a reference's values that may lead into their own record. The rest lead to shared rows. */
const OWN_SHARES = [1, 0.8, 0.5, 0.25];
/** A record's values are not independent, so all of them add at most this much to its best one. */
const MAX_EXTRA = Math.log(50);
const MAX_COMPARED = 400;
const OUTLIER = 10;
const [SMALL_NUMBER, ENOUGH_RECORDS] = [100, 8];

export const recordOf = ({ item }: Sighting): Context => item.copied.context;

export const isRandom = (text: string) =>
  !isInteger(text) && (/^[\da-f]{32}$/.test(text) || randomFormOf(text) !== undefined);

/** Years, round numbers and powers of two are common whatever their size. */
const isFamiliar = (value: number) =>
  (value >= 1900 && value <= 2100) || value % 100 === 0 || Number.isInteger(Math.log2(value));

/**
 * The evidence that the sightings are identities of their own records' rows: the logarithm of how much more likely
 * they are for a reference than for values that have nothing to do with the record.
 */
export function evidenceOf(sightings: readonly Sighting[], target: Target): number {
  const records = [...groupBy(sightings, recordOf)].map(([record, own]) => ({
    record,
    texts: [...new Set(own.map(({ text }) => text))],
  }));
  const largestHit = sightings
    .filter((sighting) => isInteger(sighting.text) && target.find(recordOf(sighting), sighting.text))
    .reduce((largest, { text }) => Math.max(largest, Number(text)), 0);
  // One huge number would widen the range, and make each hit among the small ones look like a rare event.
  const numbers = records
    .flatMap(({ texts }) => texts.filter(isInteger).map(Number))
    .filter((value) => value <= OUTLIER * largestHit)
    .sort((a, b) => a - b);
  const [low, high] = [numbers[0], numbers[numbers.length - 1]];

  const trials = records.map(({ record, texts }) => {
    const hits = texts.map((text) => target.find(record, text) !== undefined);
    // Only a hit needs its chance, which is slow to work out.
    if (!hits.includes(true)) return hits.map((isHit) => ({ isHit, chance: 1 }));
    const keys = target.records.get(record);
    const others = records.flatMap((other) => (other.record === record ? [] : other.texts.slice(0, MAX_COMPARED)));
    // Counters, positions and ratings are alike in every record, so the other records' values would hit as often.
    const borrowed = others.filter((text) => target.find(record, text)).length / Math.max(others.length, 1);
    const inRange = keys && records.length >= 3 ? keys.countWithin(low, high) / (high - low + 1) : 1;
    const chanceOf = (text: string) => {
      if (!keys || !isInteger(text)) return WORD_CHANCE;
      const value = Number(text);
      const bySize = keys.countWithin(value / 2, value * 2) / (1.5 * value + 1);
      return Math.min(inRange, isFamiliar(value) ? Math.max(bySize, 0.2) : bySize);
    };
    return hits.map((isHit, at) => ({
      isHit,
      chance: isHit ? Math.min(Math.max(chanceOf(texts[at]), borrowed), 1) : 1,
    }));
  });

  const evidenceAt = (share: number) =>
    trials.reduce((total, own) => {
      const each = own.map(({ isHit, chance }) => Math.log(1 - share + (isHit ? share / chance : 0)));
      const best = each.reduce((a, b) => Math.max(a, b), 0);
      return (
        total +
        Math.min(
          each.reduce((a, b) => a + b, 0),
          best + MAX_EXTRA,
        )
      );
    }, 0);
  return Math.max(...OWN_SHARES.map(evidenceAt));
}

/** In a young database, any small number that grows from record to record keeps pace with the keys. */
export function mayBeCoincidence(hits: readonly Sighting[]): boolean {
  const areSmall = hits.every(({ text }) => isInteger(text) && Number(text) < SMALL_NUMBER);
  return areSmall && new Set(hits.map(recordOf)).size < ENOUGH_RECORDS;
}

const distanceOf = ({ text, item }: Sighting) => Number(text) - Number(item.copied.rows.keyCells(item.row)[0]);
const commonDivisor = (a: number, b: number): number => (b === 0 ? a : commonDivisor(b, a % b));

/** Whether the numbers are what is left of their own rows' keys after a division, as a shard or a bucket is. */
export function isRemainder(sightings: readonly Sighting[]): boolean {
  const distances = sightings.map((sighting) => -distanceOf(sighting));
  if (!distances.every((distance) => Number.isSafeInteger(distance) && distance >= 0)) return false;
  const divisor = distances.reduce(commonDivisor, 0);
  const isPattern =
    distances.filter(Boolean).length >= 5 &&
    new Set(distances).size > 1 &&
    new Set(sightings.map(({ text }) => text)).size >= 3;
  return isPattern && sightings.every(({ text }) => Number(text) < divisor);
}

/** Whether the numbers keep a fixed distance from the keys of their own rows. */
export function isSeries(sightings: readonly Sighting[]): boolean {
  const offsets = groupBy(sightings, distanceOf);
  return [...offsets].some(([offset, same]) => !Number.isNaN(offset) && same.length >= sightings.length * 0.9);
}

/**
 * Whether the numbers merely grow along with the keys, as a serial number or another table's keys do. Those miss
 * narrowly, whereas a reference that leaves its record leads anywhere.
 */
export function isDrifting(sightings: readonly Sighting[], hits: number, target: Target): boolean {
  const near = sightings.filter((sighting) => {
    const keys = target.records.get(recordOf(sighting));
    if (!keys || !isInteger(sighting.text) || target.find(recordOf(sighting), sighting.text)) return false;
    const value = Number(sighting.text);
    return keys.countWithin(value - keys.rowOf.size, value + keys.rowOf.size) > 0;
  });
  const isShared = new Set(near.map(({ text }) => text)).size * 4 <= near.length;
  return isSeries(sightings) ? near.length > 0 : near.length > hits / 2 && !isShared;
}
