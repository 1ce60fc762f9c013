import { type Model, Op, type WhereOptions } from 'sequelize';
import { keyBytes, keyText } from '../../db/sequelize/keys';
import { classOf, storedAttributes } from '../../db/sequelize/metadata';
import { timezoneOf, valueSql } from '../../db/sequelize/sql';
import type { Key } from '../../index';
import { BadValue } from '../forms/bad-value';
import { parseText } from '../forms/values';
import { isBinary, type ResourceField } from './fields';
import type { Resource } from './resource';

/** Ids that need escaping, because they would match another route or a browser would remove them from the path. */
const NEEDS_TILDE = /^(new|duplicate|export|import|\.{0,2}|~.*)$/s;

/** The inverse of `keyText`. Returns `undefined` if the column can't hold such a value. */
export function keyValue(field: ResourceField, text: string): unknown {
  if (isBinary(field)) return keyBytes(text);
  try {
    return parseText({ ...field, maxLength: undefined }, text);
  } catch (error) {
    if (error instanceof BadValue) return undefined;
    throw error;
  }
}

function join(values: unknown[]): string {
  const parts = values.map(keyText);
  if (parts.length === 1) return NEEDS_TILDE.test(parts[0]) ? `~${parts[0]}` : parts[0];
  return parts.map((part) => part.replaceAll('~', '~~').replaceAll(',', '~c')).join(',');
}

function split(id: string, length: number): string[] {
  if (length === 1) return [id.replace(/^~/, '')];
  return id.split(',').map((part) => part.replace(/~([~c])/g, (_match, code) => (code === 'c' ? ',' : '~')));
}

/** An id is a primary key encoded as one string, for URLs and forms. */
export function idOf(resource: Resource, record: Model): string {
  return join(resource.keyFields.map((field) => record.getDataValue(field.name)));
}

export function idOfKey(resource: Resource, key: Key): string {
  const parts = resource.keyFields.map((field) => {
    const part = typeof key === 'object' ? key[field.name] : key;
    // The cloner returns bytes in the database's own digits, which may be upper case.
    if (isBinary(field)) return keyBytes(String(part)) ?? part;
    return field.kind === 'datetime' ? dateOf(resource, String(part)) : part;
  });
  return join(parts);
}

/** The cloner returns a timestamp in a key as the database's text, but a record holds it as a Date. */
function dateOf({ model }: Resource, text: string): Date {
  const zone = timezoneOf(model.sequelize!);
  const hasZone = /(Z|[+-]\d\d(:?\d\d)?)$/.test(text);
  return new Date(hasZone ? text : `${text} ${/^[+-]/.test(zone) ? zone : 'Z'}`);
}

/** Matches a Date against its whole millisecond, because the stored value may have microseconds. */
function matching(value: unknown, spell = (date: Date): unknown => date): unknown {
  if (!(value instanceof Date)) return value;
  return { [Op.or]: [{ [Op.eq]: spell(value) }, { [Op.gt]: spell(value), [Op.lt]: spell(new Date(+value + 1)) }] };
}

/** Patches `record.where`, so that Sequelize can still save and delete a row whose key has microseconds. */
export function keepFindable(record: Model): void {
  const own = record.where.bind(record) as (checkVersion?: boolean) => object;
  if (!Object.values(own()).some((value) => value instanceof Date)) return;
  const { sequelize } = record;
  // In an UPDATE on MySQL, Sequelize would cut a Date to seconds.
  const speller = (column: string) => (date: Date) => {
    const attribute = storedAttributes(classOf(record)).find(({ field }) => field === column);
    return sequelize.literal(valueSql(sequelize, date, attribute));
  };
  record.where = (checkVersion?: boolean) =>
    Object.fromEntries(
      Object.entries(own(checkVersion)).map(([name, value]) => [name, matching(value, speller(name))]),
    );
}

/** The condition for an id; `undefined` for one that no row of this model could have. */
export function parseId({ keyFields }: Resource, id: string): Record<string, unknown> | undefined {
  const parts = split(id, keyFields.length);
  if (parts.length !== keyFields.length) return undefined;
  const entries = keyFields.map((field, index) => [field.name, matching(keyValue(field, parts[index]))] as const);
  return entries.every(([, value]) => value !== undefined) ? Object.fromEntries(entries) : undefined;
}

export function whereIds(resource: Resource, ids: string[]): WhereOptions {
  const keys = ids.map((id) => parseId(resource, id)).filter((key) => key !== undefined);
  const isPlain = resource.keyFields.length === 1 && resource.keyFields[0].kind !== 'datetime';
  if (!isPlain && keys.length > 0) return { [Op.or]: keys } as WhereOptions;
  const { name } = resource.keyFields[0];
  return { [name]: { [Op.in]: keys.map((key) => key[name]) } };
}

/** Splits the ids into batches, because a long OR exceeds SQLite's limit on expression depth. */
export function whereIdBatches(resource: Resource, ids: string[]): WhereOptions[] {
  const size = 500;
  const unique = [...new Set(ids)];
  return Array.from({ length: Math.ceil(unique.length / size) }, (_, batch) =>
    whereIds(resource, unique.slice(batch * size, (batch + 1) * size)),
  );
}
