import { randomBytes, randomInt, randomUUID } from 'node:crypto';
import { evidenceOfChance } from './chance';

/** The form of a random id or token. */
export interface RandomForm {
  /** A `token` is any other run of random characters, such as a nanoid, a cuid2 or a share code. */
  kind: 'uuid' | 'ulid' | 'cuid' | 'hex' | 'base64' | 'token';
  /** Equal for two values that the same generator could have made. */
  signature: string;
  /** Draws another value of this form. A time-ordered form starts with `now`, in milliseconds since 1970. */
  make(now: number): string;
}

const [DIGITS, LOWER] = ['0123456789', 'abcdefghijklmnopqrstuvwxyz'];
const UPPER = LOWER.toUpperCase();
const CROCKFORD = DIGITS + LOWER.replace(/[ilou]/g, '');
const UUID = /^[\da-f]{8}(-[\da-f]{4}){3}-[\da-f]{12}$/;
/** The 100-nanosecond intervals from 1582, where the clock of UUID versions 1 and 6 starts, to 1970. */
const GREGORIAN_TICKS = 122_192_928_000_000_000n;
const PREFIX = /^(?:(?:[a-z]{1,16}|[A-Z]{2,8}|[A-Z][a-z]{2,15})[_:-]){1,2}/;
const MAX_LENGTH = 1024;

const draw = (alphabet: string, length: number) =>
  Array.from({ length }, () => alphabet[randomInt(alphabet.length)]).join('');
const digitsOf = (number: number | bigint, base: number, length: number) => number.toString(base).padStart(length, '0');

function form(kind: RandomForm['kind'], details: unknown[], make: RandomForm['make']): RandomForm {
  return { kind, signature: [kind, ...details].join(' '), make };
}

/** The 12 digits before a UUID's version and the 3 after it, as far as they hold the time. */
function clockOf(version: string, now: number): string {
  if (version === '7') return digitsOf(now, 16, 12);
  if (version !== '1' && version !== '6') return '';
  const ticks = digitsOf(BigInt(now) * 10_000n + GREGORIAN_TICKS, 16, 15);
  return version === '6' ? ticks : ticks.slice(7) + ticks.slice(3, 7) + ticks.slice(0, 3);
}

function uuidForm(text: string): RandomForm | undefined {
  const hasDashes = UUID.test(text);
  const version = /^[\da-f]{12}([1-8])[\da-f]{3}[89ab][\da-f]{15}$/.exec(
    hasDashes ? text.replaceAll('-', '') : text,
  )?.[1];
  if (!hasDashes && !(version && /[a-f]/.test(text))) return undefined;
  return form('uuid', [version ?? '4', hasDashes], (now) => {
    const [random, clock] = [randomUUID().replaceAll('-', ''), clockOf(version ?? '4', now)];
    const start = clock + (random.slice(0, 12) + random.slice(13, 16)).slice(clock.length);
    const digits = start.slice(0, 12) + (version ?? '4') + start.slice(12) + random.slice(16);
    return hasDashes ? digits.replace(/^(.{8})(.{4})(.{4})(.{4})/, '$1-$2-$3-$4-') : digits;
  });
}

/** A shorter value could be a colour or a MAC address, and one with a single run of letters a numbered code. */
function hexForm(text: string): RandomForm | undefined {
  const { length } = text;
  if (length < 16 || !/^[\da-f]+$/.test(text) || !/\d[a-f]+\d/.test(text) || /^(.)\1{7}/.test(text)) return undefined;
  // MongoDB's ObjectId starts with the seconds since 1970.
  const isTimed = length === 24 && /^[4-7]/.test(text);
  return form('hex', [length, isTimed], (now) =>
    isTimed
      ? digitsOf(Math.floor(now / 1000), 16, 8) + draw(CROCKFORD.slice(0, 16), 16)
      : draw(CROCKFORD.slice(0, 16), length),
  );
}

function ulidForm(text: string): RandomForm | undefined {
  if (!/^0[1-3][\da-hjkmnp-tv-z]{24}$/.test(text) || !/[a-z]/.test(text.slice(10))) return undefined;
  const clock = (now: number) => digitsOf(now, 32, 10).replace(/./g, (digit) => CROCKFORD[parseInt(digit, 32)]);
  return form('ulid', [], (now) => clock(now) + draw(CROCKFORD, 16));
}

/** After the time, a cuid has a counter of four digits, which mostly starts with zeros. */
function cuidForm(text: string): RandomForm | undefined {
  if (!/^c[h-z][\da-z]{23}$/.test(text) || (text[9] !== '0' && !isDrawn(text, 36))) return undefined;
  return form('cuid', [], (now) => `c${digitsOf(now, 36, 8)}0${draw(DIGITS + LOWER, 15)}`);
}

/** Short codes that people compose are much like random ones, so they need more evidence. */
function isDrawn(text: string, alphabetSize: number): boolean {
  return evidenceOfChance(text, alphabetSize) > (text.length < 20 ? 6 : -5);
}

function base64Form(text: string): RandomForm | undefined {
  const isBase64 = text.length >= 20 && text.length % 4 === 0 && /^[\dA-Za-z+/]+={0,2}$/.test(text);
  if (!isBase64 || !/[+/=]/.test(text) || !/[A-Z]/.test(text) || !isDrawn(text, 64)) return undefined;
  const bytes = Buffer.byteLength(text, 'base64');
  return form('base64', [bytes], () => randomBytes(bytes).toString('base64'));
}

/** The alphabet of a token. Text in one case has to be longer: slugs, SKUs and chassis numbers are written so. */
function tokenAlphabet(text: string): string | undefined {
  if (/^[\da-z]{12,}$/.test(text)) return DIGITS + LOWER;
  if (/^[\dA-Z]{20,}$/.test(text)) return DIGITS + UPPER;
  if (!/^[\w-]{8,}$/.test(text) || !/[a-z]/.test(text) || !/[A-Z]/.test(text)) return undefined;
  return DIGITS + LOWER + UPPER + (/[_-]/.test(text) ? '_-' : '');
}

function tokenForm(text: string): RandomForm | undefined {
  const alphabet = tokenAlphabet(text);
  if (!alphabet || !isDrawn(text, alphabet.length)) return undefined;
  // A cuid2 must start with a letter, and no other token is harmed by that.
  const letters = alphabet.replace(/[\d_-]/g, '');
  return form('token', [text.length, alphabet], () => draw(letters, 1) + draw(alphabet, text.length - 1));
}

/** The forms that are written in either lower or upper case. */
function standardForm(text: string): RandomForm | undefined {
  const lower = text.toLowerCase();
  const found = uuidForm(lower) ?? hexForm(lower) ?? ulidForm(lower);
  if (!found || text === lower) return found;
  if (found.kind !== 'uuid' && text !== text.toUpperCase()) return undefined;
  return { ...found, signature: `${found.signature} upper`, make: (now) => found.make(now).toUpperCase() };
}

function bareForm(text: string): RandomForm | undefined {
  return standardForm(text) ?? cuidForm(text) ?? base64Form(text) ?? tokenForm(text);
}

function prefixedForm(text: string): RandomForm | undefined {
  const prefix = PREFIX.exec(text)?.[0];
  const rest = prefix ? bareForm(text.slice(prefix.length)) : undefined;
  return rest && { ...rest, signature: `${prefix} ${rest.signature}`, make: (now) => prefix + rest.make(now) };
}

/**
 * Recognises a random id or token, perhaps after a fixed prefix such as `usr_`. Words, slugs, numbers and composed
 * codes have no random form. A short random value may by chance read like a word, and is then missed.
 */
export function randomFormOf(text: string): RandomForm | undefined {
  if (text.length > MAX_LENGTH) return undefined;
  const found = standardForm(text) ?? prefixedForm(text) ?? bareForm(text);
  if (!found || found.kind === 'uuid') return found;
  // A new value must be recognised in its turn, when the copy is copied.
  const make = (now: number, tries = 20): string => {
    const value = found.make(now);
    return tries === 0 || randomFormOf(value) ? value : make(now, tries - 1);
  };
  return { ...found, make: (now) => make(now) };
}

/** Whether the text has the characters of a random token, however much it reads like a word. */
export function mayBeRandom(text: string): boolean {
  return [text, text.replace(PREFIX, '')].some((part) => tokenAlphabet(part) !== undefined);
}

/** The form of a text that `randomFormOf` has missed, if most of the other values of its length are random. */
export function formAmong(text: string, values: readonly string[]): RandomForm | undefined {
  const alike = values.filter((value) => value.length === text.length && value !== text);
  const random = alike.filter((value) => randomFormOf(value));
  const example = random.find((value) => text.startsWith(PREFIX.exec(value)?.[0] ?? ''));
  return example && random.length > alike.length / 2 ? randomFormOf(example) : undefined;
}
