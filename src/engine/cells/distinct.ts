import type { Cell } from '../../db/dialects/schema';
import { type Token, tokenAt } from './keys';

export function pickFrom<T>(cells: readonly T[], rows: readonly number[]): T[] {
  const picked = new Array<T>(rows.length);
  for (let at = 0; at < rows.length; at++) picked[at] = cells[rows[at]];
  return picked;
}

/** Selects the given rows from each column vector. */
export function pick<T>(vectors: readonly (readonly T[])[], rows: readonly number[]): T[][] {
  return vectors.map((cells) => pickFrom(cells, rows));
}

export function tokensOf(vectors: readonly Cell[][]): Token[] {
  return vectors[0].map((_, row) => tokenAt(vectors, row));
}

/** The distinct keys, and the rows that have each of them. */
export function distinctKeys(vectors: Cell[][]): { keys: Cell[][]; rowsAt(place: number): number[] } {
  const places = new Map<Token, number>();
  const firsts: number[] = [];
  const repeated = new Map<number, number[]>();
  for (let row = 0; row < vectors[0].length; row++) {
    const token = tokenAt(vectors, row);
    const place = places.get(token);
    if (place === undefined) places.set(token, firsts.push(row) - 1);
    else if (repeated.has(place)) repeated.get(place)!.push(row);
    else repeated.set(place, [firsts[place], row]);
  }
  return {
    keys: repeated.size > 0 ? pick(vectors, firsts) : vectors,
    rowsAt: (place) => repeated.get(place) ?? [firsts[place]],
  };
}
