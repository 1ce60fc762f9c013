import type { Cell } from '../../../db/dialects/schema';
import { phraseOf } from '../names';
import type { Values } from '../survey';
import { bitsOfPicking } from './chance';
import { isNumeric, type Named } from './measures';

const LATEST = /^(last|latest) (?!name$)/;
const COUNTED = / (count|counter|cnt)$/;
/** A `last…` attribute says what it is. Many conditions are tried on each relation, so they need the most evidence. */
const BITS = { latest: 5, counted: 10, conditional: 14 };

export const isFilled = ({ column }: Named, cell: Cell | undefined) =>
  cell !== null && cell !== undefined && (isNumeric(column) ? Number(cell) !== 0 : cell !== '');

/** A price is also filled wherever there are sales, so values alone can't tell, and the name must agree. */
export function mayBeTrace({ name }: Named): boolean {
  return [LATEST, COUNTED].some((pattern) => pattern.test(phraseOf(name)));
}

/**
 * Whether an attribute is filled in exactly the owners that have such rows. That finds what no measure computes: the
 * latest row's text, or a total over the rows' own children.
 */
export function isTrace(candidate: Named, owners: readonly Values[], counts: number[], isConditional: boolean) {
  const filled = owners.map((owner) => isFilled(candidate, owner[candidate.name]));
  if (!mayBeTrace(candidate) || filled.some((is, at) => is !== counts[at] > 0)) return false;
  const kind = isConditional ? 'conditional' : LATEST.test(phraseOf(candidate.name)) ? 'latest' : 'counted';
  return bitsOfPicking(filled.filter(Boolean).length, owners.length) >= BITS[kind];
}
