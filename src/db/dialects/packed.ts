import { countsUp } from './common';
import type { Vector } from './contract';

/** Below this, packing saves nothing. */
const FEWEST_ROWS = 50;

/**
 * Most patches contain only keys. This packs each row's keys into one mixed-radix number, because databases read a flat
 * list of numbers several times faster than a list of rows.
 */
export function packKeys(
  vectors: readonly Vector[],
  sql: { number: string; position: string; divide: string },
): { numbers: number[]; values: string[] } | undefined {
  const count = vectors[0].cells.length;
  if (count < FEWEST_ROWS || vectors.some(({ column }) => column.kind !== 'integer')) return undefined;
  const numbers = new Array<number>(count).fill(0);
  const values: string[] = [];
  let weight = 1;
  for (const vector of vectors) {
    const cells = vector.cells as number[];
    let [least, most] = [Infinity, -Infinity];
    for (let at = 0; at < count; at++) {
      const cell = cells[at];
      if (!Number.isSafeInteger(cell) || cell < 0) return undefined;
      if (cell < least) least = cell;
      if (cell > most) most = cell;
    }
    if (countsUp(vector)) {
      values.push(`(${sql.position} + ${least - 1})`);
      continue;
    }
    const base = most - least + 1;
    if (!Number.isSafeInteger(weight * base)) return undefined;
    for (let at = 0; at < count; at++) numbers[at] += (cells[at] - least) * weight;
    values.push(`(${sql.number} ${sql.divide} ${weight} % ${base} + ${least})`);
    weight *= base;
  }
  return { numbers, values };
}
