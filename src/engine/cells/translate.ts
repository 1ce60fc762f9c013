import { integerCell } from '../../db/dialects/common';
import type { Cell, Column, ColumnKind } from '../../db/dialects/schema';
import type { CellFormat } from '../../db/sessions/database';
import { isTooLong, whyUnfit } from './encode';
import { canonicalJson } from './json';
import { formatInstant, type Instant, parseInstant } from '../../support/instants';
import { cellInstant, columnZone } from './time';

/** A column of a particular database. */
export interface Place {
  format: CellFormat;
  column: Column;
  /** The values that the model lists for an ENUM. */
  choices?: readonly string[];
}

/** Whether every value of one column is sure to fit the other unchanged. */
export function isSameType(from: Place, to: Place): boolean {
  if (from.format.dialect !== to.format.dialect || from.column.kind !== to.column.kind) return false;
  const zones = [from, to].map(({ format }) => format.timezone);
  const shifts = from.column.kind === 'datetime' && zones[0] !== zones[1];
  return from.column.type === to.column.type && from.column.charset === to.column.charset && !shifts;
}

/** Returns the shortest decimal that gives the same single-precision float: 0.1, not 0.10000000149011612. */
function asRead({ baseType }: Column, text: string): string {
  // This never matches on SQLite, whose type names are in capitals and whose floats are all double precision.
  if (baseType !== 'real' && baseType !== 'float') return text;
  const single = Math.fround(Number(text));
  for (let digits = 1; digits <= 9; digits++) {
    const short = Number(single.toPrecision(digits));
    if (Math.fround(short) === single) return String(short);
  }
  return text;
}

/** Milliseconds since 1970, as Prisma stores times on SQLite. Outside the years 1973 to 2286, the unit is in doubt. */
function countedInstant({ column }: Place, cell: Cell): Instant | undefined {
  if (column.kind !== 'datetime' || typeof cell !== 'number') return undefined;
  return Math.abs(cell) >= 1e11 && Math.abs(cell) < 1e13 ? cellInstant(cell, 'Z', { msPerUnit: 1 }) : undefined;
}

function isDay(text: string): boolean {
  const time = /^\d{4}-\d\d-\d\d$/.test(text) ? Date.parse(text) : NaN;
  return !Number.isNaN(time) && new Date(time).toISOString().startsWith(text);
}

export function isJsonText(text: string): boolean {
  try {
    JSON.parse(text);
    return true;
  } catch {
    return false;
  }
}

/** A database that rejects a batch doesn't say which row was at fault, so we check the likely causes first. */
function whyRefused(from: Place, { format, column, choices }: Place, text: string): string | undefined {
  const isOwnKind = from.column.kind === column.kind;
  if (column.kind === 'json' && !isOwnKind && !isJsonText(text)) return 'it is not JSON';
  if (!format.dialect.types.isDynamic) {
    const isOwnForm = isOwnKind && from.format.dialect === format.dialect;
    if (column.kind === 'date' && !isOwnForm && !isDay(text)) return `${column.type} has no such day`;
    if (column.kind === 'enum' && choices?.includes(text) === false) return `it is none of ${choices.join(', ')}`;
  }
  return whyUnfit(format, column, text);
}

export function translate(from: Place, to: Place, cell: Cell): { cell: Cell } | { invalid: string } {
  if (cell === null) return { cell };
  const sameDialect = from.format.dialect === to.format.dialect;
  const kinds = [from.column.kind, to.column.kind];
  const stray = from.format.dialect.types.strayValue?.(cell);
  if (stray && sameDialect) return { cell };

  const opaque = kinds.some((kind) => kind === 'array' || kind === 'other') && !sameDialect;
  const bytesAsText = (kinds[0] === 'binary') !== (kinds[1] === 'binary');
  if (opaque || bytesAsText || stray?.includes("X'")) return { invalid: `${to.column.type} has no form for it` };

  let text = asRead(from.column, stray ?? String(cell));
  if (kinds[0] === 'float') text = text.replace('9e999', 'Infinity');
  if (kinds[1] === 'datetime') {
    const instant = parseInstant(text, from.format.timezone) ?? (sameDialect ? undefined : countedInstant(from, cell));
    if (!instant) return sameDialect ? { cell } : { invalid: `${to.column.type} has no such time` };
    text = formatInstant(instant, columnZone(to.format, to.column));
  }
  const isCount = kinds[1] === 'integer' || kinds[1] === 'boolean';
  if (isCount) text = text.replace(/\.0*$/, '');
  const tooLong = !to.format.dialect.types.isDynamic && isTooLong(to.column, text);
  const invalid = tooLong ? `it is longer than ${to.column.type}` : whyRefused(from, to, text);
  return invalid ? { invalid } : { cell: isCount ? integerCell(text) : text };
}

/** Digits and an exponent, equal for all spellings of one number. */
function canonicalNumber(text: string): string {
  const [, sign, whole, fraction = '', exponent = '0'] = /^([+-]?)(\d*)(?:\.(\d*))?(?:e([+-]?\d+))?$/i.exec(text) ?? [];
  if (whole === undefined) return text;
  const digits = (whole + fraction).replace(/^0+/, '');
  const short = digits.replace(/0+$/, '');
  const power = Number(exponent) - fraction.length + digits.length - short.length;
  return short ? `${sign === '-' ? '-' : ''}${short}e${power}` : '0';
}

/** A text that is equal for all spellings of one value. Tracks store its hash, so it must not change. */
export function canonical(kind: ColumnKind, place: Place, cell: string | number): string {
  const { format, column } = place;
  const text = asRead(column, format.dialect.types.strayValue?.(cell) ?? String(cell));
  if (kind === 'float') return String(Number(text));
  if (kind === 'integer' || kind === 'decimal' || kind === 'boolean') return canonicalNumber(text);
  if (kind === 'json') return canonicalJson(text, canonicalNumber);
  if (kind === 'datetime')
    return JSON.stringify(parseInstant(text, format.timezone) ?? countedInstant(place, cell) ?? text);
  if (kind === 'time') return text.replace(/(\.\d*?)0+$/, '$1').replace(/\.$/, '');
  return kind === 'binary' || kind === 'uuid' ? text.toLowerCase() : text;
}

/** Whether the value that the target stored is equivalent to the source's value. */
export function survived(from: Place, sent: Cell, to: Place, stored: Cell): boolean {
  if (sent === null || stored === null) return sent === stored;
  const kind = from.column.kind === 'text' && to.column.kind === 'json' ? 'json' : from.column.kind;
  return canonical(kind, from, sent) === canonical(kind, to, stored);
}
