import { types } from 'node:util';
import type { Column } from '../../db/dialects/schema';
import { isSame } from './snapshot';

/** Whether a value that Sequelize loaded earlier, and may have rounded, matches the current value. */
function isReadAs(earlier: unknown, now: unknown): boolean {
  if (typeof earlier === 'number' && typeof now === 'string') return earlier === Number(now);
  if (typeof earlier === 'string' && typeof now === 'number') return Number(earlier) === now;
  return isSame(earlier, now);
}

/** Whether a row matches a loaded record, on the attributes that both have. */
export function agrees(
  loaded: Record<string, unknown>,
  row: Record<string, unknown>,
  names = Object.keys(row),
): boolean {
  return names.every((name) => loaded[name] === undefined || isReadAs(loaded[name], row[name]));
}

/** A loaded date is truncated to milliseconds, or for some types to seconds. */
const DATE_SLACK_MS = 1001;
/** MySQL prints six digits of a FLOAT. */
const FRACTION_SLACK = 1e-5;

/** The range of stored values that may have been rounded to this loaded value; `undefined` if it is exact. */
export function roundedFrom({ kind, range }: Column, value: unknown): [unknown, unknown] | undefined {
  if (types.isDate(value)) return kind === 'datetime' ? [value, new Date(+value + DATE_SLACK_MS)] : undefined;
  if (typeof value !== 'number' || !Number.isFinite(value)) return undefined;
  if (kind === 'integer' && range && !Number.isSafeInteger(value) && Number.isInteger(value)) {
    const slack = BigInt(Math.ceil(Math.abs(value) * Number.EPSILON));
    const [least, most] = [BigInt(value) - slack, BigInt(value) + slack];
    return [least < range[0] ? range[0] : least, most > range[1] ? range[1] : most];
  }
  if (kind !== 'float' && kind !== 'decimal') return undefined;
  const slack = Math.abs(value) * (kind === 'float' ? FRACTION_SLACK : Number.EPSILON);
  return [value - slack, value + slack];
}
