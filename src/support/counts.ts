import type { Counts } from './terms';

export function addCount(counts: Counts, model: string, count: number): void {
  counts[model] = (Object.hasOwn(counts, model) ? counts[model] : 0) + count;
}

export function sumCounts(parts: readonly Counts[]): Counts {
  const sum: Counts = {};
  for (const [model, count] of parts.flatMap((part) => Object.entries(part))) addCount(sum, model, count);
  return sum;
}
