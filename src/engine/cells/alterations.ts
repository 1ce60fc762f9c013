import type { Cell } from '../../db/dialects/schema';
import { canonicalJson } from './json';
import { parseInstant } from '../../support/instants';
import { type Place, survived } from './translate';

/** Rounds half away from zero, as databases do. `undefined` for a text that is no plain decimal. */
function rounded(text: string, scale: number): string | undefined {
  const [, sign, whole, fraction = '', exponent = '0'] =
    /^([+-]?)(\d*)(?:\.(\d*))?(?:e([+-]?\d{1,3}))?$/i.exec(text) ?? [];
  const excess = fraction.length - Number(exponent) - scale;
  if (whole === undefined || excess <= 0) return undefined;
  const unit = 10n ** BigInt(excess);
  const digits = String((BigInt(whole + fraction) + unit / 2n) / unit).padStart(scale + 1, '0');
  return sign + (scale > 0 ? `${digits.slice(0, -scale)}.${digits.slice(-scale)}` : digits);
}

const asDouble = (digits: string) => String(Number(digits));
const is64Bit = (digits: string) =>
  /^-?\d{1,20}$/.test(digits) && BigInt(digits) >= -(2n ** 63n) && BigInt(digits) < 2n ** 64n;

/** The value that the column would store for this text. `undefined` if its type never alters the text. */
function storedAs({ format, column }: Place, text: string): string | undefined {
  const { types } = format.dialect;
  const { kind, type, baseType } = column;
  if (types.isDynamic) {
    const isReal = (kind === 'decimal' && !is64Bit(text.replace(/\.0*$/, ''))) || kind === 'float';
    return isReal && /^[\d+.-]/.test(text) ? asDouble(text) : undefined;
  }
  const [, precision, scale] = /\((\d+)(?:,\s*(\d+))?\)/.exec(type) ?? [];
  if (kind === 'decimal') return precision === undefined ? undefined : rounded(text, Number(scale ?? 0));
  if (kind === 'float')
    return ['real', 'float'].includes(baseType) ? String(Math.fround(Number(text))) : asDouble(text);
  if (kind === 'datetime' || kind === 'time') {
    const digits = Number(precision ?? types.fractionDigits);
    return text.replace(/\.(\d+)/, (_, fraction: string) => (digits > 0 ? `.${fraction.slice(0, digits)}` : ''));
  }
  if (types.roundsJsonNumbers && baseType === 'json' && /\d[eE]|[\d.]{16}/.test(text)) {
    return canonicalJson(text, (digits) => (is64Bit(digits) ? digits : asDouble(digits)));
  }
  // Only MySQL spells a type `char` or, below, `timestamp`. PostgreSQL's names are longer, and SQLite's are in capitals.
  return baseType === 'char' ? text.replace(/ +$/, '') : undefined;
}

/** The altered value that the target column would store for `cell`, sent as `sent`. `undefined` if unaltered. */
export function alteredTo(from: Place, cell: Cell, to: Place, sent: Cell): string | undefined {
  const stored = typeof sent === 'string' ? storedAs(to, sent) : undefined;
  const isPlainlyKept = stored === undefined || (stored === sent && to.column.kind !== 'float');
  return isPlainlyKept || survived(from, cell, to, stored) ? undefined : stored;
}

/** Matches a character that each of MySQL's narrow character sets lacks. Its latin1 is Windows-1252. */
const BEYOND: Record<string, RegExp | undefined> = {
  ascii: /[^\0-\x7f]/,
  latin1: /[^\0-\xff€‚ƒ„…†‡ˆ‰Š‹ŒŽ‘’“”•–—˜™š›œžŸ]/,
  utf8: /[\ud800-\udbff]/,
  utf8mb3: /[\ud800-\udbff]/,
};
const TIMESTAMP_SECONDS = 2 ** 32;

/** Why the server would reject an already translated cell. These checks are in addition to those of `translate`. */
export function whyServerRefuses({ format, column }: Place, sent: Cell): string | undefined {
  if (typeof sent !== 'string') return undefined;
  const { charset = '', baseType, type } = column;
  if (BEYOND[charset]?.test(sent)) return `the character set ${charset} lacks one of its characters`;
  const { packetBytes = Infinity, kind } = column;
  const isHex = kind === 'binary' || kind === 'other';
  if (sent.length * 3 > packetBytes && (isHex ? sent.length / 2 : Buffer.byteLength(sent)) > packetBytes) {
    return `it is longer than the server's max_allowed_packet of ${packetBytes} bytes`;
  }
  if (baseType === 'jsonb' && /(?<!\\)(\\\\)*\\u0000/.test(sent)) return 'jsonb has no room for a NUL character';
  if (baseType !== 'timestamp') return undefined;
  const seconds = parseInstant(sent, format.timezone)?.seconds ?? 1;
  return seconds < 1 || seconds >= TIMESTAMP_SECONDS ? `it is outside the range of ${type}` : undefined;
}
