import { hash } from 'node:crypto';
import type { Cell } from '../../db/dialects/schema';
import { canonical, isSameType, type Place, translate } from '../../engine/cells/translate';

// A stored format: a track's checksums must come out the same in every later release.

export const SUM_BYTES = 6;
const MAX_REMEMBERED = 256;
const MAX_REMEMBERED_LENGTH = 128;

/** The checksum of a cell. `versions` describes the files that the cell names. */
export type Summer = (cell: Cell, versions?: string) => number;

/** A text that is equal for equal values, whatever the dialect, the session's time zone or the width of the type. */
export function canonicalText(cell: Cell, from: Place, to = from): string {
  const translated = from === to || isSameType(from, to) ? { cell } : translate(from, to, cell);
  // A value that the target can't hold is never written, but a change to it must still be noticed.
  const [place, value] = 'cell' in translated ? [to, translated.cell] : [from, cell];
  return value === null ? '' : `=${canonical(to.column.kind, place, value)}`;
}

/** Sums the cells of the column `from` as they would be stored in the column `to`. */
export function summer(salt: string, from: Place, to = from): Summer {
  function sumOf(cell: Cell, versions: string): number {
    const digest = hash('sha256', `${salt}${versions.length}:${versions}${canonicalText(cell, from, to)}`);
    return parseInt(digest.slice(0, SUM_BYTES * 2), 16);
  }
  // Many columns repeat a few short values, such as positions, settings and the keys of parents.
  const recent = new Map<Cell, number>();
  return (cell, versions = '') => {
    if (versions || (typeof cell === 'string' && cell.length > MAX_REMEMBERED_LENGTH)) return sumOf(cell, versions);
    let sum = recent.get(cell);
    if (sum === undefined) {
      if (recent.size === MAX_REMEMBERED) recent.clear();
      recent.set(cell, (sum = sumOf(cell, versions)));
    }
    return sum;
  };
}
