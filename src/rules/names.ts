import { closest, distance } from 'fastest-levenshtein';

/** The way out of a wrong name: the nearest right one, and the others when that is far off. */
export function suggest(name: string, known: readonly string[]): string {
  if (known.length === 0) return 'There are none.';
  const folded = known.map((candidate) => candidate.toLowerCase());
  const index = folded.indexOf(closest(name.toLowerCase(), folded));
  const hint = `Did you mean "${known[index]}"?`;
  if (known.length === 1 || distance(name.toLowerCase(), folded[index]) <= 2) return hint;
  return `${hint} The choices are ${known.slice(0, 30).join(', ')}${known.length > 30 ? ' and more' : ''}.`;
}
