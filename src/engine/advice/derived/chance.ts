import { groupBy } from '../../../support/collections';

function log2Factorial(count: number): number {
  let sum = 0;
  for (let factor = 2; factor <= count; factor++) sum += Math.log2(factor);
  return sum;
}

/** The binary logarithm of the number of ways to pick `some` of `all`. */
export function bitsOfPicking(some: number, all: number): number {
  return log2Factorial(all) - log2Factorial(some) - log2Factorial(all - some);
}

/**
 * How unlikely it is, in bits, that two unrelated columns agree on these values, in all rows but `misses`. It counts
 * the ways to shuffle the values, so a column with one value throughout has no bits.
 */
export function bitsOfAgreement(agreed: readonly unknown[], misses = 0): number {
  const repeats = [...groupBy(agreed, (value) => value).values()];
  const shuffles = repeats.reduce((bits, { length }) => bits - log2Factorial(length), log2Factorial(agreed.length));
  return shuffles - bitsOfPicking(misses, agreed.length + misses);
}
