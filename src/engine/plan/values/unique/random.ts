import { randomInt } from 'node:crypto';
import type { Column } from '../../../../db/dialects/schema';
import { HASH_HEADER, randomParts } from '../../../cells/random-column';
import { randomFormOf } from '../../../cells/random-form';
import type { Namer } from './suffix';

const [DIGITS, LOWER] = ['0123456789', 'abcdefghijklmnopqrstuvwxyz'];
const UPPER = LOWER.toUpperCase();
const SIGN = /[\p{L}\d]/gu;

/** An email address, a URL or path, and a host name. The group is the part that tells one from another. */
const ADDRESSES = [
  /^([^\s@/]+)@[^\s@]+\.[^\s@]+$/d,
  /^(?:[a-z][a-z\d+.-]*:\/\/[^\s/]+)?\/(?:\S*?[/=])??([^\s/=]+)\/?$/di,
  /^(?:[a-z][a-z\d+.-]*:\/\/)?(?:www\.)?([a-z\d-]+)(?:\.[a-z\d-]+)*\.[a-z]{2,}(?::\d+)?\/?$/d,
];
const LOGIN = /^[a-z][a-z\d+.-]*:\/\/[^\s/:@]*:([^\s/@]+)@/di;
const LONGEST_ADDRESS = 2000;
/** A word that says what kind of code follows, as in `INV-K7QX2M`. */
const KIND = /^([a-z]{2,8}_|[A-Z]{2,4}[_-])(?=[A-Za-z\d]{6,}$)/;

/** A constant word before a token, such as the scheme of an `Authorization` header. */
const SCHEME = /^(Bearer|Basic|Token|Bot) +(?=\S+$)|^[A-Za-z-]{2,16}:? +(?=[\w+/=.-]{16,}$)(?=\D*\d)/i;

export const isAddress = (text: string) => text.length <= LONGEST_ADDRESS && ADDRESSES.some((form) => form.test(text));

/** The smallest of the usual alphabets that the text is written in. */
function alphabetOf(signs: string): string {
  const hexadecimal = [DIGITS + LOWER.slice(0, 6), DIGITS + UPPER.slice(0, 6)];
  const usual = [DIGITS, LOWER, UPPER, ...hexadecimal, DIGITS + LOWER, DIGITS + UPPER, LOWER + UPPER];
  return usual.find((alphabet) => [...signs].every((sign) => alphabet.includes(sign))) ?? DIGITS + LOWER + UPPER;
}

/** An address with new random parts, or without any, with a new name. Its scheme and domain stay. */
function addressLike(value: string, column: Column): string {
  const anew = (part: string) => randomLike(part.replace(/[.@/]/g, '0'), column);
  const [parts, login] = [randomParts(value), LOGIN.exec(value)];
  if (parts.length > 0 && !login) return parts.reduce((text, part) => text.replaceAll(part, anew(part)), value);
  const [start, end] = (login ?? ADDRESSES.map((form) => form.exec(value)).find(Boolean))!.indices![1]!;
  return value.slice(0, start) + anew(value.slice(start, end)) + value.slice(end);
}

/** A secure random value of the same form, or else of the same length and alphabet with its punctuation in place. */
export function randomLike(value: string, column: Column): string {
  const { kind } = column;
  const form = kind === 'binary' ? undefined : randomFormOf(value);
  // Hexadecimal digits may be a secret that only resembles a time-ordered id, so all of them are drawn anew.
  if (form && !/^[\da-f]+$/i.test(value)) return form.make(Date.now());
  // Base64 may start with a slash, but has been recognised above.
  if (isAddress(value)) return addressLike(value, column);
  const start = (HASH_HEADER.exec(value) ?? SCHEME.exec(value) ?? KIND.exec(value))?.[0];
  if (start) return start + randomLike(value.slice(start.length), column);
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
