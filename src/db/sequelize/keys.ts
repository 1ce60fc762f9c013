import { types } from 'node:util';
import type { Model } from 'sequelize';
import type { Key } from '../../support/terms';
import { isHex } from '../../support/text';
import { classOf } from './metadata';

/** One part of a key, as text. */
export function keyText(value: unknown): string {
  if (Buffer.isBuffer(value)) return value.toString('hex');
  return types.isDate(value) ? (value.toJSON() ?? String(value)) : String(value);
}

/** The bytes that `keyText` wrote; `undefined` for text that is not whole bytes in hexadecimal. */
export function keyBytes(text: string): Buffer | undefined {
  return isHex(text) ? Buffer.from(text, 'hex') : undefined;
}

/** The record's primary key, in the format of results and the audit log. */
export function keyOf(record: Model): Key {
  const entries = classOf(record).primaryKeyAttributes.map((name) => {
    const value: unknown = record.getDataValue(name);
    return [name, typeof value === 'number' ? value : keyText(value)] as const;
  });
  return entries.length === 1 ? entries[0][1] : Object.fromEntries(entries);
}
