import type { Cell } from '../../../db/dialects/schema';
import { type Token, tokenAt } from '../../cells/keys';
import type { Field, Link } from '../data/field';
import type { RowSet } from '../data/row-set';

/** Normalises a text roughly as a case-insensitive collation or a numeric comparison would. */
export function loosen(token: Token): string {
  const text = String(token).trimEnd().normalize('NFD').replace(/\p{M}/gu, '').toLowerCase().replaceAll('ß', 's');
  return /^-?\d+(\.\d*)?$/.test(text) ? text.replace(/^(-?)0+(?=\d)/, '$1').replace(/\.0*$|(\.\d*?)0+$/, '$1') : text;
}

/** Finds the row that holds a key. If several rows hold it, the first one wins. */
export class RowFinder {
  private readonly exact: ReadonlyMap<Token, number>;
  private loose?: Map<string, number>;
  private readonly lenient: boolean;

  /** Set `lenient` for keys that the database has already matched, since they may differ in case or format. */
  constructor(rows: RowSet, fields: readonly Field[], ids?: readonly number[], lenient = false) {
    this.lenient = lenient || fields.some(({ source }) => source.loose || source.kind === 'uuid');
    if (!ids && fields.length === rows.identity.length && fields.every((field, i) => field === rows.identity[i])) {
      this.exact = rows.byIdentity;
      return;
    }
    const exact = new Map<Token, number>();
    this.exact = exact;
    const vectors = fields.map((field) => field.cells);
    for (const row of ids ?? rows.all()) {
      const token = tokenAt(vectors, row);
      if (!exact.has(token) && vectors.every((cells) => cells[row] !== null)) exact.set(token, row);
    }
  }

  /** Returns the row that holds the key at position `at` of the vectors, or -1. */
  find(vectors: readonly (readonly (Cell | undefined)[])[], at: number): number {
    const token = tokenAt(vectors, at);
    const row = this.exact.get(token);
    if (row !== undefined || !this.lenient || vectors.some((cells) => cells[at] === null)) return row ?? -1;
    this.loose ??= new Map([...this.exact].reverse().map(([key, found]) => [loosen(key), found]));
    return this.loose.get(loosen(token)) ?? -1;
  }

  /** Calls `find` for each position. Equal keys are usually adjacent, so the previous result is reused. */
  findAll(vectors: readonly (readonly Cell[])[]): number[] {
    const [first, ...others] = vectors;
    const rows = new Array<number>(first.length);
    for (let at = 0; at < rows.length; at++) {
      const isRepeat = at > 0 && others.length === 0 && first[at] === first[at - 1];
      rows[at] = isRepeat ? rows[at - 1] : this.find(vectors, at);
    }
    return rows;
  }

  findKey(cells: readonly Cell[]): number {
    const vectors = cells.map((cell) => [cell]);
    return this.find(vectors, 0);
  }
}

/** Finds or creates the link from a field to a target field, and extends it to cover all current rows. */
export function linkBetween(rows: RowSet, field: Field, targetField: Field, partial = false): Link {
  let link = field.links.find((other) => other.targetField === targetField && other.partial === partial);
  if (!link) {
    link = { targetField, rows: [], partial, walked: false };
    field.links.push(link);
  }
  const known = link.rows.length;
  link.rows.length = rows.size;
  link.rows.fill(-1, known);
  return link;
}
