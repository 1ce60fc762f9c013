import { visit } from 'jsonc-parser';
import { formatNumber } from '../../support/text';
import { bytesToText, textToBytes } from '../models/bytes';
import { withScale } from '../models/decimals';
import { choiceLabel, isNumeric, isTextual, type ResourceField } from '../models/fields';
import { isTooDeep, jsonOf, MAX_JSON_DEPTH } from '../models/json';
import { shorten } from '../words';
import { BadValue, expect } from './bad-value';
import { resolveReading } from './moments';
import { plainDay, plainMoment, plainTime } from './typed-dates';
import { checkDecimal, type DecimalMark, plainNumber } from './typed-numbers';

const NUMBER = /^-?(\d+(\.\d+)?|\.\d+)(e[+-]?\d{1,3})?$/i;
const TIME = /^([01]\d|2[0-3]):[0-5]\d(:[0-5]\d(\.\d{1,6})?)?$/;
const UUID = /^[\da-f]{8}(-[\da-f]{4}){3}-[\da-f]{12}$/i;

/** Every database stores the years 1 to 9999. */
export const MIN_TIME = Date.parse('0001-01-01T00:00:00Z');
export const MAX_TIME = Date.parse('9999-12-31T23:59:59.999Z');

export function isDate(value: unknown): value is Date {
  return Object.prototype.toString.call(value) === '[object Date]' && !Number.isNaN((value as Date).getTime());
}

/** Formats a value for an input. Times lose fractional seconds here, which is why unedited inputs are never saved. */
export function toText(field: ResourceField, value: unknown): string {
  if (value == null) return '';
  if (field.kind === 'bytes' && Buffer.isBuffer(value)) return bytesToText(field, value);
  if (isDate(value)) return value.toISOString().slice(0, field.kind === 'date' ? -14 : -5);
  if (field.kind === 'json' || (typeof value === 'object' && field.kind !== 'datetime')) {
    return jsonOf(value);
  }
  if (field.kind === 'boolean' && (value === 0 || value === 1)) return String(value === 1);
  return field.kind === 'time' ? String(value).replace(/\.\d+$/, '') : withScale(field, String(value));
}

/** Normalises the changes that a browser makes to unedited text, so that they don't count as edits. */
export function canonical(field: ResourceField, text: string): string {
  if (field.kind === 'datetime' || field.kind === 'time') return text.replace(/(^|T)(\d\d:\d\d)$/, '$1$2:00');
  return text.replace(/\r\n?/g, '\n').replace(/[\0\p{Surrogate}]/gu, '\uFFFD');
}

export function isDay(text: string): boolean {
  return /^(?!0000)\d{4}-\d\d-\d\d$/.test(text) && new Date(text).toJSON()?.startsWith(text) === true;
}

function parseInteger({ range }: ResourceField, text: string): number | string {
  expect(/^-?\d{1,30}$/.test(text), 'Enter a whole number.');
  const value = BigInt(text);
  if (range) expect(value >= range[0] && value <= range[1], `Enter a number from ${range[0]} to ${range[1]}.`);
  return Number.isSafeInteger(Number(value)) ? Number(value) : String(value);
}

function parseBytes({ maxLength = Infinity }: ResourceField, text: string): Buffer {
  const bytes = textToBytes(text);
  expect(bytes.length <= maxLength, `Use at most ${formatNumber(maxLength)} bytes. This has ${bytes.length}.`);
  return bytes;
}

function parseMoment(text: string, timeZone: string): Date {
  const [, day = '', time = '', offset] = /^(.{10})[T ]([\d:.]+)(Z|[+-]\d\d:\d\d)?$/.exec(text) ?? [];
  const written = new Date(`${day}T${time}${offset ?? 'Z'}`);
  expect(isDay(day) && TIME.test(time) && isDate(written), 'Enter a date and a time, such as 2027-03-01T09:30.');
  const date = offset ? written : resolveReading(`${day}T${time}`, timeZone);
  expect(date.getTime() >= MIN_TIME, 'This is too early to be stored. Choose a later day.');
  expect(date.getTime() <= MAX_TIME, 'This is too late to be stored. Choose an earlier day.');
  return date;
}

/** Checks an array's shape. Sequelize flattens arrays deeper than their type, and the database rejects ragged ones. */
function checkGrid(value: unknown, types: readonly string[]): void {
  let level = [value];
  for (const type of types) {
    if (type !== 'ARRAY') {
      const plain = level.every((item) => typeof item !== 'object' || item === null);
      return expect(
        plain || /^(JSON|HSTORE|RANGE|GEO)/.test(type),
        'The list can’t hold lists or objects at this depth.',
      );
    }
    const even = level.every((item) => Array.isArray(item) && item.length === (level[0] as unknown[]).length);
    expect(even, level[0] === value ? 'Enter a list, such as ["a", "b"].' : 'Enter a list of lists of one length.');
    level = level.flat();
  }
}

function checkDepth(value: unknown): void {
  expect(!isTooDeep(value), `Lists and objects can be nested at most ${MAX_JSON_DEPTH} levels deep.`);
}

function significantDigits(number: string): string {
  return /[1-9](\d*[1-9])?/.exec(number.replace(/e.*|\D/gi, ''))?.[0] ?? '';
}

function parseJson({ type, nesting }: ResourceField, text: string): unknown {
  let value: unknown;
  try {
    value = JSON.parse(text);
  } catch {
    throw new BadValue('This is not valid JSON. Look for a missing quote, comma or bracket.');
  }
  checkDepth(value);
  if (type === 'ARRAY') checkGrid(value, nesting);
  if (type === 'HSTORE')
    expect(typeof value === 'object' && !Array.isArray(value), 'Enter an object, such as {"a": "b"}.');
  visit(text, {
    onLiteralValue(literal: unknown, offset, length) {
      const written = text.slice(offset, offset + length);
      if (typeof literal !== 'number' || significantDigits(written) === significantDigits(String(literal))) return;
      throw new BadValue(
        `Saving would round the number ${shorten(written, 60)}. Put it in quotes, or leave this field as it was.`,
      );
    },
  });
  return value;
}

/** A time without an offset is read in `timeZone`. Keys, URLs and the API leave that at UTC. */
export function parseText(field: ResourceField, typed: string, timeZone = 'Z'): unknown {
  expect(!/[\0\p{Surrogate}]/u.test(typed), 'This holds a character that can’t be stored.');
  const text = typed.trim();
  switch (field.kind) {
    case 'integer':
      return parseInteger(field, text);
    case 'decimal':
    case 'float':
      expect(NUMBER.test(text) && Number.isFinite(Number(text)), 'Enter a number, such as 12.5.');
      return field.kind === 'float' ? Number(text) : text;
    case 'boolean':
      expect(text === 'true' || text === 'false', 'Choose yes or no.');
      return text === 'true';
    case 'date':
      expect(isDay(text), 'Enter a date, such as 2027-03-01.');
      return text;
    case 'datetime':
      return parseMoment(text, timeZone);
    case 'time':
      expect(TIME.test(text), 'Enter a time, such as 09:30.');
      return canonical(field, text);
    case 'enum':
      expect(field.choices!.includes(typed), `Choose one of: ${field.choices!.join(', ')}.`);
      return typed;
    case 'uuid':
      expect(UUID.test(text), 'Enter a UUID: 32 hexadecimal digits in five groups.');
      return text;
    case 'json':
      return parseJson(field, text);
    case 'bytes':
      return parseBytes(field, typed);
    default: {
      const { maxLength = Infinity } = field;
      const fits = typed.length <= maxLength || [...typed].length <= maxLength;
      expect(fits, `Use at most ${formatNumber(maxLength)} characters.`);
      return typed;
    }
  }
}

export function fits(field: ResourceField, text: string): boolean {
  try {
    parseText(field, text);
    return true;
  } catch (error) {
    if (error instanceof BadValue) return false;
    throw error;
  }
}

/** The values of an enum or a boolean, each with its label. */
export function choicesOf(field: ResourceField): { value: string; label: string }[] {
  const { kind, choices = [] } = field;
  if (kind !== 'boolean') return choices.map((value) => ({ value, label: choiceLabel(field, value) }));
  return [
    { value: 'true', label: 'Yes' },
    { value: 'false', label: 'No' },
  ];
}

/** Whether a form must hold something for this field. */
export function isRequired(field: ResourceField): boolean {
  return !field.nullable && !(isTextual(field) && field.defaultValue === '');
}

/** Only forms accept local formats. Keys, URLs and the API accept one format for each value. */
function plainText(field: ResourceField, text: string, mark: DecimalMark): string {
  if (field.reference) return text;
  if (isNumeric(field)) return plainNumber(field, text, mark);
  if (field.kind === 'date') return plainDay(text);
  if (field.kind === 'time') return plainTime(text);
  return field.kind === 'datetime' ? plainMoment(text) : text;
}

/** Parses a value that is to be stored. Unlike a key that is looked up, it must fit the column's digits. */
function parseNew(field: ResourceField, text: string, timeZone?: string): unknown {
  const value = parseText(field, text, timeZone);
  if (field.kind === 'decimal' && !field.reference) checkDecimal(field, value as string);
  return value;
}

/** Parses a form's input. `mark` is the decimal separator of the browser's language. */
export function parseInput(field: ResourceField, text: string, mark: DecimalMark = '.', timeZone?: string): unknown {
  if ((isTextual(field) ? text : text.trim()) !== '')
    return parseNew(field, plainText(field, text, mark), field.reference ? undefined : timeZone);
  expect(!isRequired(field), 'This is required.');
  return field.nullable ? null : '';
}

/** Parses a value from an API body. */
export function parseJsonValue(field: ResourceField, value: unknown): unknown {
  if (value === null) {
    expect(field.nullable, 'This is required.');
    return null;
  }
  if (field.kind === 'json' || (field.accessors && typeof value === 'object')) {
    checkDepth(value);
    return parseJson(field, JSON.stringify(value));
  }
  expect(typeof value !== 'object', 'Send text, a number or a boolean.');
  expect(!Number.isInteger(value) || Number.isSafeInteger(value), 'Send a number this large as a string.');
  return field.accessors ? value : parseNew(field, String(value));
}
