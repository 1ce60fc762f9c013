import type { ResourceField } from './fields';

const DECIMAL = /^(-?)(?=\.?\d)(\d*)(?:\.(\d*))?(?:e([+-]?\d{1,3}))?$/i;

/** A number's digits without an exponent or padding zeros. It works on text, because a double would round. */
export function digitsOf(text: string): { sign: string; whole: string; fraction: string } | undefined {
  const match = DECIMAL.exec(text);
  if (!match) return undefined;
  const [, sign, whole, fraction = '', exponent = '0'] = match;
  const padding = '0'.repeat(Math.abs(Number(exponent)));
  const digits = padding + whole + fraction + padding;
  const point = padding.length + whole.length + Number(exponent);
  return {
    sign,
    whole: digits.slice(0, point).replace(/^0+/, ''),
    fraction: /^\d*[1-9]/.exec(digits.slice(point))?.[0] ?? '',
  };
}

/** Pads a decimal to its column's scale, which SQLite doesn't do. Further places that are stored are never cut. */
export function withScale({ scale, accessors }: ResourceField, text: string): string {
  const digits = scale && !accessors ? digitsOf(text) : undefined;
  return digits ? `${digits.sign}${digits.whole || '0'}.${digits.fraction.padEnd(scale!, '0')}` : text;
}
