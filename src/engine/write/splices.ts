// A long text in which a link changes need not go back to the database whole.
import type { Field } from '../plan/data/field';
import { splice } from '../cells/text-keys';
import type { Replacement } from '../cells/text-keys';

/** `text` takes the place of `length` characters from `start` on, which counts from 1. */
export interface Splice {
  start: number;
  length: number;
  text: string;
}

const NO_CHANGE: Splice = { start: 1, length: 0, text: '' };

/** SQLite counts otherwise past a NUL, in bytes that weren't UTF-8, and in a value that is marked as no text. */
const UNCOUNTABLE = /[\0\uFFFD\uFDD0]/;
const SURROGATE = /[\uD800-\uDFFF]/;

const characters = (text: string) => (SURROGATE.test(text) ? [...text].length : text.length);

/** One splice from the first replacement to the last. */
function spanning(text: string, replacements: Replacement[]): Splice {
  if (replacements.length === 0) return NO_CHANGE;
  const from = replacements.reduce((least, { offset }) => Math.min(least, offset), Infinity);
  const to = replacements.reduce((most, { offset, length }) => Math.max(most, offset + length), 0);
  return {
    start: characters(text.slice(0, from)) + 1,
    length: characters(text.slice(from, to)),
    text: splice(text, replacements, from, to),
  };
}

/** For each row, what makes the copy's text of the stored one. `undefined` where splices can't do that for all. */
export function splicesOf(field: Field, ids: readonly number[]): Splice[] | undefined {
  const [rewrite, ...others] = field.rewrites;
  if (field.source.kind !== 'text' || !rewrite?.replacements || others.length > 0) return undefined;
  const splices: Splice[] = [];
  for (const row of ids) {
    const text = field.cells[row] ?? '';
    if (field.edits[row] || field.linkAt(row) || typeof text !== 'string' || UNCOUNTABLE.test(text)) return undefined;
    splices.push(spanning(text, rewrite.replacements(row, text)));
  }
  return splices;
}
