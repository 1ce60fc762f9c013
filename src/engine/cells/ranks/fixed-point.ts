/** An exact number in some radix: `units` divided by the radix to the power of `places`. */
export interface Fixed {
  units: bigint;
  places: number;
}

export const whole = (units: bigint): Fixed => ({ units, places: 0 });

export const power = (radix: number, exponent: number) => BigInt(radix) ** BigInt(exponent);

/** The number's units at that many places, rounded down. */
export function unitsAt(radix: number, { units, places }: Fixed, wanted: number): bigint {
  if (wanted >= places) return units * power(radix, wanted - places);
  const divisor = power(radix, places - wanted);
  return units / divisor - (units % divisor < 0n ? 1n : 0n);
}

/** `a` plus `b` taken that many times. */
export function add(radix: number, a: Fixed, b: Fixed, times: number): Fixed {
  const places = Math.max(a.places, b.places);
  return { units: unitsAt(radix, a, places) + unitsAt(radix, b, places) * BigInt(times), places };
}

/** `count` evenly spaced numbers strictly between two others, with as few places as possible. */
export function divide(radix: number, low: Fixed, high: Fixed, count: number, maxPlaces: number): Fixed[] | undefined {
  const enough = Math.max(low.places, high.places) + String(count).length + 1;
  for (let places = 0; places <= Math.min(maxPlaces, enough); places++) {
    const from = unitsAt(radix, low, places);
    const width = -unitsAt(radix, { ...high, units: -high.units }, places) - from;
    if (width <= count) continue;
    return Array.from({ length: count }, (_, i) => ({
      units: from + (width * BigInt(i + 1)) / BigInt(count + 1),
      places,
    }));
  }
  return undefined;
}

const DIGITS: Record<number, string> = {
  10: '0123456789',
  36: '0123456789abcdefghijklmnopqrstuvwxyz',
  62: '0123456789ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz',
};

export function readDigits(radix: number, text: string): bigint {
  return [...text].reduce((sum, digit) => sum * BigInt(radix) + BigInt(DIGITS[radix].indexOf(digit)), 0n);
}

/** The digits of a number that is not negative, padded with zeros to at least `width`. */
export function writeDigits(radix: number, value: bigint, width: number): string {
  let text = '';
  for (let rest = value; rest > 0n; rest /= BigInt(radix)) text = DIGITS[radix][Number(rest % BigInt(radix))] + text;
  return text.padStart(width, '0');
}

export function withFraction(radix: number, integer: bigint, fraction: string): Fixed {
  return { units: integer * power(radix, fraction.length) + readDigits(radix, fraction), places: fraction.length };
}

/** The number rounded down, and the digits of the remainder without trailing zeros. */
export function split(radix: number, number: Fixed): [integer: bigint, fraction: string] {
  const integer = unitsAt(radix, number, 0);
  const rest = number.units - integer * power(radix, number.places);
  return [integer, writeDigits(radix, rest, number.places).replace(/0+$/, '')];
}
