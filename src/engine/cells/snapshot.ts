import { isDeepStrictEqual, types } from 'node:util';
import { isPlainObject } from '../../db/sequelize/where';

/** Only `types.isDate` recognises a Date from another realm, but it calls into C++, so faster tests go first. */
const isDate = (value: object): value is Date =>
  value instanceof Date || (!isPlainObject(value) && types.isDate(value));

/** A deep copy of an attribute's value, so that mutating one doesn't affect the other. */
export function detach<T>(value: T): T {
  if (typeof value !== 'object' || value === null) return value;
  if (isDate(value)) return new Date(value.getTime()) as T;
  if (Array.isArray(value)) return value.map(detach) as T;
  if (Buffer.isBuffer(value)) return Buffer.from(value) as T;
  if (!isPlainObject(value)) return value;
  // Spreading, unlike assigning, keeps a key named __proto__ as data.
  const copy: Record<string, unknown> = { ...value };
  for (const name of Object.keys(copy)) if (typeof copy[name] === 'object') copy[name] = detach(copy[name]);
  return copy as T;
}

export function isSame(a: unknown, b: unknown): boolean {
  if (a === b) return true;
  if (typeof a !== 'object' || typeof b !== 'object' || a === null || b === null) return Object.is(a, b);
  if (isDate(a) && isDate(b)) return Object.is(a.getTime(), b.getTime());
  if (Array.isArray(a) && Array.isArray(b)) return a.length === b.length && a.every((item, i) => isSame(item, b[i]));
  if (!isPlainObject(a) || !isPlainObject(b)) return isDeepStrictEqual(a, b);
  const names = Object.keys(a);
  return names.length === Object.keys(b).length && names.every((name) => name in b && isSame(a[name], b[name]));
}
