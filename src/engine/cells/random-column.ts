import { evidenceOfChance } from './chance';
import { randomFormOf } from './random-form';

/** The scheme and cost that start a password hash of bcrypt, Argon2, scrypt, crypt or Django. */
export const HASH_HEADER =
  /^(\$[a-z\d-]{1,14}\$(\w{1,2}\$|[\w=,]*=[\w=,]*\$)*|(pbkdf2|argon2|bcrypt|scrypt)\w*[$:](\d+\$)?)(?=\S{20,}$)/;
const MAC_ADDRESS = /^([\da-f]{2}[:-]){5}[\da-f]{2}$/i;
const JWT = /^eyJ[\w-]{8,}(\.[\w-]*){2,4}$/;
const FILE_ENDING =
  /\.(jpe?g|png|gif|webp|avif|svg|heic|tiff?|bmp|ico|pdf|docx?|xlsx?|pptx?|od[tsp]|csv|txt|rtf|epub|zip|gz|tar|mp[34]|m4[av]|mov|webm|ogg|wav|bin)([?#]\S*)?$/i;
/** Other codes are dense or follow a plan, so a few values tell nothing. */
const MIN_CODES = 4;

export const endsLikeFile = (text: string) => FILE_ENDING.test(text);
export const shareOf = <T>(items: readonly T[], test: (item: T) => unknown) =>
  items.length === 0 ? 0 : items.filter(test).length / items.length;

/** A signed or encrypted value, of which only the application can make another. */
export function isSealed(text: string): boolean {
  if (JWT.test(text) || /^-----BEGIN [A-Z ]*PRIVATE KEY/.test(text)) return true;
  const parts = text.split(/[:.$|]|--/);
  const isNoise = (part: string) => part.length >= 16 && randomFormOf(part.slice(0, 128));
  if (!/^[\w+/=:.$|-]{40,}$/.test(text) || endsLikeFile(text) || text.includes('://')) return false;
  return parts.length > 1 ? parts.filter(isNoise).length > 1 : /^(gAAAAA|U2FsdGVkX1|eyJpdiI6)/.test(text);
}

export function looksRandom(text: string): boolean {
  return HASH_HEADER.test(text) || isSealed(text) || randomFormOf(text) !== undefined;
}

/** The random runs inside a longer value, such as the token in a link. */
export function randomParts(text: string): string[] {
  return (text.match(/[\w-]{8,}/g) ?? []).filter((part) => randomFormOf(part));
}

/** Drops the places in which all values agree: a prefix, and in values of one length the separators too. */
function varying(values: readonly string[]): string[] {
  const [first] = values;
  const isFixed = [...first].map((sign, at) => values.every((value) => value[at] === sign));
  if (values.some(({ length }) => length !== first.length)) {
    const start = isFixed.includes(false) ? isFixed.indexOf(false) : first.length;
    return values.map((value) => value.slice(start));
  }
  return values.map((value) => [...value].filter((_, at) => !isFixed[at]).join(''));
}

/** Whether most places show about as many different signs as a draw from the alphabet would. */
function isSpread(values: readonly string[], alphabetSize: number, share: number): boolean {
  const expected = alphabetSize * (1 - (1 - 1 / alphabetSize) ** values.length);
  const places = Array.from({ length: Math.min(...values.map(({ length }) => length)) }, (_, at) => at);
  return shareOf(places, (at) => new Set(values.map((value) => value.at(-1 - at))).size >= expected * 0.55) >= share;
}

function hasCheckDigit(digits: string): boolean {
  return [...digits].reverse().reduce((sum, digit, at) => sum + Number(digit) * (at % 2 ? 3 : 1), 0) % 10 === 0;
}

/** Seconds or finer units since 1970, or a date written without separators. */
const TIME = /^([12]\d{9}(\d{3}){0,2}|1[5-8]\d{17}|(19|20)\d\d[01]\d[0-3]\d(\d{4}|\d{6})?)$/;

/** Amounts vary in magnitude or are round, postcodes are short, and phone numbers have ten or eleven digits. */
function areRandomNumbers(values: readonly string[], { isNumber, isHinted }: Hints): boolean {
  const lengths = values.map(({ length }) => length);
  const [shortest, longest] = [Math.min(...lengths), Math.max(...lengths)];
  if (shareOf(values, (value) => TIME.test(value)) > 0.9 || values.every(hasCheckDigit)) return false;
  if (longest - shortest > (shortest >= 8 ? 1 : 0)) return false;
  const tails = values.map((value) => value.slice(-6));
  if (!isSpread(tails, 10, 0.8) || shareOf(values, (value) => value.endsWith('0')) > 0.6) return false;
  if (isHinted) return shortest >= 4;
  if (values.length < 8) return shortest >= 15;
  if (isNumber) {
    // Amounts and sizes reach eleven digits. Ids that short have one length, and a few tell only if they start alike.
    const startAlike = new Set(values.map(([first]) => first)).size <= 2;
    return shortest >= 12 || (shortest === longest && shortest >= (values.length >= 30 ? 6 : startAlike ? 9 : 12));
  }
  return shortest >= 6 && (longest < 10 || shortest > 12);
}

function areRandomCodes(values: readonly string[]): boolean {
  const codes = varying(values);
  const lengths = codes.map(({ length }) => length);
  const [shortest, longest] = [Math.min(...lengths), Math.max(...lengths)];
  const all = codes.join('');
  if (shortest < 5 || longest - shortest > (shortest >= 7 ? 4 : 0) || !/^[\w-]+$/.test(all)) return false;
  const classes = (
    [
      [/\d/, 10],
      [/[a-z]/, 26],
      [/[A-Z]/, 26],
    ] as const
  ).filter(([signs]) => signs.test(all));
  const size = /^[\da-f]+$/i.test(all) ? 16 : classes.reduce((sum, [, count]) => sum + count, 0);
  if (!/[a-z]/i.test(all) || !isSpread(codes, size, 0.8)) return false;
  if (classes.length === 1)
    return codes.reduce((sum, code) => sum + evidenceOfChance(code, size), 0) > 5 * codes.length + 15;
  // A composed code, such as a number plate, has its letters and digits in fixed places.
  const classAt = (code: string, at: number) => classes.findIndex(([signs]) => signs.test(code[at]));
  const places = Array.from({ length: shortest }, (_, at) => at);
  const isMixed = shareOf(places, (at) => new Set(codes.map((code) => classAt(code, at))).size > 1) > 0.6;
  return isMixed && (size === 16 || shareOf(codes, (code) => evidenceOfChance(code, size) > 0) > 0.7);
}

interface Hints {
  /** The values are stored as numbers, as amounts and sizes are. */
  isNumber: boolean;
  /** The name is that of an id or a code. */
  isHinted: boolean;
}

/** Whether a generator drew these distinct values. Together they can show that even where each is too short to tell. */
export function areRandom(values: readonly string[], hints: Hints): boolean {
  if (values.length === 0 || values.some(endsLikeFile)) return false;
  const isColour = (value: string) => /^(#[\da-f]{3,8}|(0x|ff)?[\da-f]{6})$/i.test(value);
  if (values.every((value) => /^-?\d+$/.test(value)))
    return values.length >= MIN_CODES && areRandomNumbers(values, hints);
  if (values.every((value) => isColour(value) || MAC_ADDRESS.test(value))) return false;
  const isEnough = values.length >= 3 || hints.isHinted || values.every(({ length }) => length >= 16);
  if (isEnough && shareOf(values, looksRandom) > 0.6) return true;
  return values.length >= MIN_CODES && areRandomCodes(values);
}
