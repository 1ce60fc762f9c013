import type { Column } from '../../../db/dialects/schema';
import { type Fixed, power, readDigits, split, whole, withFraction, writeDigits } from './fixed-point';

/** A way to write positions. Each one spells a number, so one piece of arithmetic serves them all. */
export interface Notation {
  radix: number;
  maxPlaces: number;
  /** The distance from one end of a list to a new position beyond it. Without it, the list's own spacing is used. */
  step?: Fixed;
  /** Every position lies strictly between these. */
  floor?: Fixed;
  ceiling?: Fixed;
  /** Appending digits to a position gives a valid, slightly later one. */
  isExtensible?: boolean;
  read(text: string): Fixed;
  write(number: Fixed): string;
}

const NUMBER = /^([+-]?)(?=\.?\d)(\d*)\.?(\d*)(?:e([+-]?\d{1,3}))?$/i;

export const isNumber = (text: string) => NUMBER.test(text);

export function readNumber(text: string): Fixed {
  const [, sign, integer, fraction, exponent = 0] = NUMBER.exec(text)!;
  const places = fraction.length - Number(exponent);
  const units = BigInt(sign + integer + fraction);
  return places < 0 ? whole(units * power(10, -places)) : { units, places };
}

function writeNumber({ units, places }: Fixed): string {
  const [integer, fraction] = split(10, { units: units < 0n ? -units : units, places });
  return `${units < 0n ? '-' : ''}${integer}${fraction && `.${fraction}`}`;
}

function numbers({ kind, type }: Column): Notation {
  const [, precision, scale = 0] = /\((\d+)(?:,\s*(\d+))?\)/.exec(type) ?? [];
  // The only argument of a FLOAT counts bits, not digits.
  const isFixed = precision !== undefined && (kind === 'decimal' || type.includes(','));
  const limit = isFixed ? power(10, Math.max(Number(precision) - Number(scale), 0)) : undefined;
  return {
    radix: 10,
    maxPlaces: isFixed ? Number(scale) : Infinity,
    floor: /unsigned/i.test(type) ? whole(0n) : limit ? whole(-limit) : undefined,
    ceiling: limit ? whole(limit) : undefined,
    read: readNumber,
    write: writeNumber,
  };
}

const paddedDigits = (width: number): Notation => ({
  radix: 10,
  maxPlaces: 0,
  floor: whole(-1n),
  ceiling: whole(power(10, width)),
  read: readNumber,
  write: ({ units }) => writeDigits(10, units, width),
});

const LEXORANK = /^([0-2]\|)([\da-z]{6,10}):([\da-z]*)$/;

/** A bucket, a base-36 integer of fixed width, and a fraction. New ranks stay in the bucket of the example. */
function lexoranks(example: string): Notation {
  const [, bucket, { length }] = LEXORANK.exec(example)!;
  const [floor, ceiling] = [whole(0n), whole(power(36, length) - 1n)];
  return {
    radix: 36,
    maxPlaces: Infinity,
    step: whole(8n),
    floor,
    ceiling,
    read(text) {
      const [, own, integer, fraction] = LEXORANK.exec(text)!;
      if (own !== bucket) return own < bucket ? floor : ceiling;
      return withFraction(36, readDigits(36, integer), fraction);
    },
    write(number) {
      const [integer, fraction] = split(36, number);
      return `${bucket}${writeDigits(36, integer, length)}:${fraction}`;
    },
  };
}

/** How many integers of one sign have fewer base-62 digits than this. */
const shorterThan = (width: number) => (power(62, width) - 62n) / 61n;
const [LOWER_A, UPPER_Z] = ['a'.charCodeAt(0), 'Z'.charCodeAt(0)];
const widthOf = (key: string) => (key >= 'a' ? key.charCodeAt(0) - LOWER_A : UPPER_Z - key.charCodeAt(0)) + 1;

/** The first letter gives the integer's sign and width: a to z count up from zero, and Z to A count down from -1. */
const FRACTIONAL_INDEXES: Notation = {
  radix: 62,
  maxPlaces: Infinity,
  step: whole(1n),
  floor: whole(-shorterThan(27)),
  ceiling: whole(shorterThan(27)),
  isExtensible: true,
  read(key) {
    const width = widthOf(key);
    const start = key >= 'a' ? shorterThan(width) : -shorterThan(width + 1);
    return withFraction(62, start + readDigits(62, key.slice(1, width + 1)), key.slice(width + 1));
  },
  write(number) {
    const [integer, fraction] = split(62, number);
    let width = 1;
    while ((integer < 0n ? -integer - 1n : integer) >= shorterThan(width + 1)) width++;
    const [head, start] =
      integer < 0n ? [UPPER_Z - width + 1, -shorterThan(width + 1)] : [LOWER_A + width - 1, shorterThan(width)];
    return String.fromCharCode(head) + writeDigits(62, integer - start, width) + fraction;
  },
};

function isFractionalIndex(key: string): boolean {
  if (!/^[A-Za-z][\dA-Za-z]+$/.test(key)) return false;
  const fraction = key.length - 1 - widthOf(key);
  return fraction === 0 || (fraction > 0 && !key.endsWith('0'));
}

export type TextForm = 'digits' | 'lexorank' | 'fractional';

/** The form that all these text positions have, if it is one that we can write. */
export function textFormOf(texts: readonly string[]): TextForm | undefined {
  if (texts.every((text) => /^\d+$/.test(text) && text.length === texts[0].length)) return 'digits';
  if (texts.every((text) => LEXORANK.test(text))) return 'lexorank';
  return texts.every(isFractionalIndex) ? 'fractional' : undefined;
}

/** The notation of a list's positions, as a function of the position beside which a new one is written. */
export function notationOf(column: Column, positions: readonly string[]): ((beside: string) => Notation) | undefined {
  if (column.kind !== 'text') return positions.every(isNumber) ? () => numbers(column) : undefined;
  const form = textFormOf(positions);
  if (form === 'digits') return ({ length }) => paddedDigits(length);
  return form && { lexorank: lexoranks, fractional: () => FRACTIONAL_INDEXES }[form];
}
