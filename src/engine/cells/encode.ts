import { types } from 'node:util';
import { integerCell } from '../../db/dialects/common';
import type { Cell, Column } from '../../db/dialects/schema';
import { type Attribute, typeKey } from '../../db/sequelize/metadata';
import { isSqlValue, valueSql } from '../../db/sequelize/sql';
import { timeFormOf } from '../../db/sequelize/time-forms';
import type { CellFormat, Database } from '../../db/sessions/database';
import { toDate } from '../../support/instants';
import { cellInstant } from './time';

/** A cell, an SQL expression for the database to evaluate, or the reason why the column can't hold the value. */
export type Encoded = { cell: Cell } | { sql: string } | { invalid: string };

const UUID = /^\{?[0-9a-f]{8}(-?[0-9a-f]{4}){3}-?[0-9a-f]{12}\}?$/i;
const NUMBER = /^[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?$/i;
const TRUTH: Record<string, number> = { true: 1, false: 0, 1: 1, 0: 0 };

/** Whether the model sees the column's value as parsed JSON. */
export function isJson(column: Column, attribute: Attribute | undefined): boolean {
  const key = typeKey(attribute);
  return key ? key === 'JSON' || key === 'JSONB' : column.kind === 'json';
}

function hasTooManyDigits({ type }: Column, text: string): boolean {
  const [, precision, scale = 0] = /\((\d+)(?:,\s*(\d+))?\)/.exec(type) ?? [];
  const whole = /^[+-]?0*(\d*)(?:\.\d*)?$/.exec(text)?.[1] ?? '';
  return whole.length > Math.max(Number(precision) - Number(scale), 0);
}

/** Why the column can't hold the cell, as far as we can tell without asking the database. */
export function whyUnfit({ dialect }: CellFormat, column: Column, cell: string | number): string | undefined {
  const { isDynamic, specialNumbers, refusesNul } = dialect.types;
  const text = String(cell);
  if (column.kind === 'integer' || column.kind === 'boolean') {
    if (!/^-?\d+$/.test(text)) return 'it is not a whole number';
    const [least, most] = column.range ?? (column.baseType === 'boolean' ? [0n, 1n] : []);
    const number = text.length < 16 ? Number(text) : BigInt(text);
    const outside = least !== undefined && (number < least || number > most!);
    return outside ? `it is outside the range of ${column.type}` : undefined;
  }
  if (column.kind === 'decimal' && !isDynamic && hasTooManyDigits(column, text)) {
    return `it is outside the range of ${column.type}`;
  }
  if (column.kind === 'float' || column.kind === 'decimal') {
    return NUMBER.test(text) || specialNumbers.includes(text)
      ? undefined
      : `it is not a number that ${column.type} can hold`;
  }
  if (column.kind === 'uuid' && !isDynamic && !UUID.test(text)) return 'it is not a UUID';
  return refusesNul && text.includes('\0') ? 'PostgreSQL text has no room for a NUL character' : undefined;
}

/** Counts characters as databases do: by code point. */
export function isTooLong({ maxLength }: Column, cell: Cell): boolean {
  return maxLength !== undefined && typeof cell === 'string' && cell.length > maxLength && [...cell].length > maxLength;
}

/** Converts an application value to the form in which the column stores it. */
export function encode(database: Database, column: Column, attribute: Attribute | undefined, value: unknown): Encoded {
  const { sequelize } = database;
  if (value === null || value === undefined) return { cell: null };
  if (typeof value === 'object' && isSqlValue(sequelize, value)) return { sql: valueSql(sequelize, value) };
  if (isJson(column, attribute)) return encodeJson(value);
  if (column.kind === 'binary') {
    const isBytes = typeof value === 'string' || types.isUint8Array(value);
    return isBytes
      ? { cell: Buffer.from(value as string).toString('hex') }
      : { invalid: 'it is neither bytes nor text' };
  }

  const type = typeof attribute?.type === 'object' ? attribute.type : undefined;
  if (type?.key === 'DATE' || type?.key === 'DATEONLY') {
    const stored = type.stringify!(value, { timezone: database.timezone });
    const cell = typeof stored === 'number' ? stored : String(stored);
    return cell === 'Invalid date' ? { invalid: 'it is not a date' } : { cell };
  }
  if (typeof value === 'object') {
    if (types.isDate(value) && ['integer', 'decimal', 'float', 'boolean'].includes(column.kind)) {
      return { invalid: `${column.type} can't hold a date` };
    }
    const takesObjects = types.isDate(value) || column.kind === 'array' || column.kind === 'other';
    return takesObjects
      ? { sql: valueSql(sequelize, value, attribute) }
      : { invalid: `${column.type} can't hold an object` };
  }

  const isCount = column.kind === 'integer' || column.kind === 'boolean';
  const text = String(isCount && Object.hasOwn(TRUTH, String(value)) ? TRUTH[String(value)] : value);
  const choices = type?.key === 'ENUM' ? attribute?.values : undefined;
  const invalid =
    choices?.includes(text) === false ? `it is none of ${choices.join(', ')}` : whyUnfit(database, column, text);
  if (invalid) return { invalid };
  return { cell: isCount ? integerCell(text) : text };
}

function encodeJson(value: unknown): Encoded {
  try {
    return { cell: JSON.stringify(value) ?? null };
  } catch {
    return { invalid: "it can't be written as JSON" };
  }
}

/** The value that a model instance would show for a cell. */
export function decode(format: CellFormat, column: Column, attribute: Attribute | undefined, cell: Cell): unknown {
  if (cell === null) return null;
  if (isJson(column, attribute)) return JSON.parse(String(cell));
  if (column.kind === 'boolean') return typeKey(attribute) === 'BOOLEAN' ? Boolean(cell) : cell;
  if (column.kind === 'float') return Number(cell);
  if (column.kind === 'binary') return Buffer.from(String(cell), 'hex');
  if (column.kind !== 'datetime') return keyPart(format, column, cell);
  const instant = cellInstant(cell, format.timezone, timeFormOf(attribute));
  return instant ? toDate(instant) : cell;
}

/** A cell as part of a public key: a string wherever the driver gives one. */
export function keyPart({ dialect }: CellFormat, column: Column, cell: Cell): Cell {
  return cell !== null && dialect.types.bigintsAsText && column.baseType === 'bigint' ? String(cell) : cell;
}
