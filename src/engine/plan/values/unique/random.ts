import { randomInt } from 'node:crypto';
import type { Column } from '../../../../db/dialects/schema';
import { randomFormOf } from '../../../cells/random-form';
import type { Namer } from './suffix';

const [DIGITS, LOWER] = ['0123456789', 'abcdefghijklmnopqrstuvwxyz'];
const UPPER = LOWER.toUpperCase();
const SIGN = /[\p{L}\d]/gu;

/** The smallest of the usual alphabets that the text is written in. */
function alphabetOf(signs: string): string {
  const hexadecimal = [DIGITS + LOWER.slice(0, 6), DIGITS + UPPER.slice(0, 6)];
  const usual = [DIGITS, LOWER, UPPER, ...hexadecimal, DIGITS + LOWER, DIGITS + UPPER, LOWER + UPPER];
  return usual.find((alphabet) => [...signs].every((sign) => alphabet.includes(sign))) ?? DIGITS + LOWER + UPPER;
}

/** A secure random value of the same form, or else of the same length and alphabet with its punctuation in place. */
export function randomLike(value: string, { kind }: Column): string {
  const form = kind === 'binary' ? undefined : randomFormOf(value);
  // Hexadecimal digits may be a secret that only resembles a time-ordered id, so all of them are drawn anew.
  if (form && !/^[\da-f]+$/i.test(value)) return form.make(Date.now());
  const alphabet = kind === 'binary' ? DIGITS + LOWER.slice(0, 6) : alphabetOf(value.match(SIGN)?.join('') ?? '');
  const text = value.replace(SIGN, () => alphabet[randomInt(alphabet.length)]);
  return kind === 'integer' ? text.replace(/(?<=^-?)0(?=\d)/, () => String(randomInt(1, 10))) : text;
}

/** Caches one random value for each attempt. `draw` returns `undefined` for a value that the column can't hold. */
export function drawing(draw: () => string | undefined): Namer {
  const drawn = new Map<number, string | undefined>();
  return (attempt) => {
    for (let tries = 0; tries < 50 && drawn.get(attempt) === undefined; tries++) drawn.set(attempt, draw());
    return drawn.get(attempt);
  };
}
