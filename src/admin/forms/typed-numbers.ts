import { countOf } from '../../support/text';
import { digitsOf } from '../models/decimals';
import type { ResourceField } from '../models/fields';
import { BadValue } from './bad-value';

export type DecimalMark = '.' | ',';

/** The decimal separator of the browser's preferred language. */
export function decimalMarkOf(language: string | undefined): DecimalMark {
  try {
    return new Intl.NumberFormat([language ?? 'en', 'en']).format(0.5).includes(',') ? ',' : '.';
  } catch {
    // The language is "*" or an invalid tag.
    return '.';
  }
}

/** Converts full-width, Arabic and Persian digits and signs to ASCII, and removes invisible characters. */
export function inAscii(text: string): string {
  return text
    .replace(/[\u200B-\u200F\u061C]/g, '')
    .replace(/[\uFF0B-\uFF1A]/g, (character) => character.normalize('NFKC'))
    .replace(/[\u0660-\u0669\u06F0-\u06F9]/g, (digit) => String(digit.charCodeAt(0) % 16))
    .replace(/[\u2212\u2013]/g, '-')
    .replace(/\s+/g, ' ')
    .trim();
}

/** An integer part: plain digits, groups of three with one kind of separator, or Indian grouping (12,34,567). */
const WHOLE = /^(\d*|[1-9]\d{0,2}([ '’.,])\d{3}(\2\d{3})*|[1-9]\d?(,\d\d)+,\d{3})$/;
const LONGEST_NUMBER = 2000;

/** Reads the text with `mark` as its decimal separator. Returns `undefined` if it is then not a number. */
function readWith(mark: DecimalMark, text: string): string | undefined {
  const [whole, fraction = '', ...more] = text.split(mark);
  if (more.length > 0 || !WHOLE.test(whole) || !/^\d*$/.test(fraction) || whole + fraction === '') return undefined;
  return (whole.replace(/\D/g, '') || '0') + (fraction && `.${fraction}`);
}

function excessPlaces({ scale = Infinity }: ResourceField, number: string): string | undefined {
  if (digitsOf(number)!.fraction.length <= scale) return undefined;
  return scale === 0 ? 'Enter a whole number.' : `Use at most ${countOf(scale, 'decimal place')}.`;
}

/** Refuses a valid number that its column can't hold. A server would round its places, and SQLite would store it all. */
export function checkDecimal(field: ResourceField, number: string): void {
  const { precision = Infinity, scale = 0 } = field;
  const excess = excessPlaces(field, number);
  if (excess) throw new BadValue(excess);
  const room = Math.max(0, precision - scale);
  if (digitsOf(number)!.whole.length <= room) return;
  const largest = ('9'.repeat(room) || '0') + (scale > 0 ? `.${'9'.repeat(scale)}` : '');
  throw new BadValue(`Enter a number from -${largest} to ${largest}.`);
}

/** "1,250" may mean 1.25 or 1250. A reading is accepted only if it suits both the browser's locale and the column. */
function disambiguate(
  field: ResourceField,
  text: string,
  own: DecimalMark,
  readings: Record<'fraction' | 'thousands', string>,
) {
  const { fraction, thousands } = readings;
  const isOwnMark = text.includes(own);
  if (field.kind === 'integer') {
    if (!isOwnMark) return thousands;
    throw new BadValue(`Enter a whole number. If you mean ${thousands}, write it without a separator.`);
  }
  if (isOwnMark && (field.scale ?? Infinity) >= 3) return fraction;
  const excess = excessPlaces(field, fraction);
  if (excess) throw new BadValue(`${excess} If you mean ${thousands}, write it without a separator.`);
  const plain = fraction.endsWith('0') ? fraction.replace(/\.?0+$/, '') : `${fraction}0`;
  throw new BadValue(`“${text}” can be read in two ways. Write ${thousands} or ${plain}.`);
}

/** Normalises a typed number for `parseText`. Unrecognised text is returned unchanged, for `parseText` to reject. */
export function plainNumber(field: ResourceField, typed: string, own: DecimalMark): string {
  if (typed.length > LONGEST_NUMBER) return typed;
  const [, sign, text = '', exponent = ''] = /^([+-]?) ?([\d '’.,]+)(e[+-]?\d+)?$/i.exec(inAscii(typed)) ?? [];
  const [byPoint, byComma] = [readWith('.', text), readWith(',', text)];
  let number = byPoint ?? byComma;
  if (number === undefined) return typed;
  if (byPoint && byComma && byPoint !== byComma) {
    const [fraction, thousands] = byPoint.includes('.') ? [byPoint, byComma] : [byComma, byPoint];
    number = exponent ? fraction : disambiguate(field, text, own, { fraction, thousands });
  }
  return (sign === '-' ? '-' : '') + (field.kind === 'integer' ? number.replace(/\.0+$/, '') : number) + exponent;
}
