import type { Column } from '../../db/dialects/schema';

/** A preview must stay cheap. A check reads more records and longer values, and asks more questions. */
export type Depth = 'preview' | 'check';

/** An attribute that advice could not judge. */
export interface Unread {
  model: string;
  attribute: string;
  /** Some values are too long to read; they look like file keys, but no store was given; or there are too few. */
  reason: 'too_long' | 'no_store' | 'too_few_rows' | 'never_matched';
}

const COPIED_ROWS = 100;
/** How many rows are read from one end of a table. */
export const TABLE_ROWS = 200;
/** In bytes. Binary values of this length are tokens and digests, and longer ones are documents or images. */
const SHORT_BINARY = 256;
const [PREVIEW_VALUE, CHECK_VALUE, CHECK_STATEMENT] = [200_000, 8_000_000, 100_000_000];

/** Whether a table's sample includes the column. */
export function isTelling({ kind, type }: Column, depth: Depth): boolean {
  return depth === 'check' || !['json', 'array', 'time', 'other'].includes(kind) || /ltree/.test(type);
}

/** The most bytes that are read of a copied value. In a check, the statement's `count` large values share a budget. */
export function longestCopied({ kind }: Column, depth: Depth, count: number): number {
  if (depth === 'preview') return kind === 'binary' ? SHORT_BINARY : PREVIEW_VALUE;
  const share = Math.min(Math.floor(CHECK_STATEMENT / count), CHECK_VALUE);
  return kind === 'binary' ? Math.floor(share / 2) : Math.max(share, PREVIEW_VALUE);
}

/** The most bytes that are read of a value in a row that is not copied. */
export function longestOther({ kind }: Column, depth: Depth): number {
  if (kind === 'binary') return SHORT_BINARY;
  return depth === 'preview' ? 2000 : 20_000;
}

/** Samples the first rows, which are nearest the roots, and evenly spaced rows from the rest. */
export function spread(ids: readonly number[]): readonly number[] {
  if (ids.length <= COPIED_ROWS) return ids;
  const half = COPIED_ROWS / 2;
  const step = (ids.length - half) / half;
  return Array.from({ length: COPIED_ROWS }, (_, at) => ids[at < half ? at : half + Math.floor((at - half) * step)]);
}
