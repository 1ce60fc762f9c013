import { types } from 'node:util';
import type { Model, Sequelize } from 'sequelize';
import { classOf, isDisplaced, isModelClass, isRecord, type ModelClass } from '../../db/sequelize/metadata';
import { inSchema, schemaOf } from '../../db/sequelize/schemas';
import { isPlainObject } from '../../db/sequelize/where';
import { modelNamed } from '../../rules/merge-references';
import { invalidRules } from '../../support/errors';

// A stored format: jobs and tracks keep a call's options in it.

/** A JSON encoding of values. Anything that is not a JSON primitive becomes a list that starts with its kind. */
export type Packed = null | boolean | number | string | [kind: string, ...parts: unknown[]];

export const inPackedSchema = (model: ModelClass, schema: string | undefined) =>
  schema ? inSchema(model, schema) : model;

/** The options that may contain records. Those records are stored as their keys. */
const DESTINATIONS = ['under', 'into'];

function packRecord(record: Model, purpose: string): Packed {
  const model = classOf(record);
  const key = Object.fromEntries(model.primaryKeyAttributes.map((name) => [name, record.dataValues[name]]));
  return ['record', model.name, packData(key, purpose, ['key']), (isDisplaced(model) && schemaOf(model)) || ''];
}

/** Refuses what is not data. `purpose` completes the message "so it can't be …". */
export function packData(
  value: unknown,
  purpose: string,
  path: readonly string[] = [],
  above: readonly unknown[] = [],
): Packed {
  if (value === null || typeof value === 'string' || typeof value === 'boolean') return value;
  if (value === undefined) return ['undefined'];
  if (typeof value === 'number') return Number.isFinite(value) ? value : ['number', String(value)];
  if (typeof value === 'bigint') return ['bigint', String(value)];
  if (typeof value === 'symbol' && Symbol.keyFor(value) !== undefined) return ['symbol', Symbol.keyFor(value)];
  if (isRecord(value) && DESTINATIONS.includes(path[0])) return packRecord(value, purpose);
  if (isModelClass(value)) return ['model', value.name];
  if (types.isDate(value)) return ['date', String(+value)];
  if (types.isRegExp(value)) return ['pattern', value.source, value.flags];
  if (Buffer.isBuffer(value)) return ['bytes', value.toString('base64')];

  const inner = (item: unknown, step: unknown) => packData(item, purpose, [...path, String(step)], [...above, value]);
  if (!above.includes(value)) {
    if (Array.isArray(value)) return ['list', ...Array.from(value, inner)];
    if (types.isMap(value)) return ['map', ...[...value].map(([key, item], at) => [inner(key, at), inner(item, at)])];
    if (isPlainObject(value)) {
      return [
        'object',
        ...Reflect.ownKeys(value).map((name) => [packData(name, purpose, path), inner(Reflect.get(value, name), name)]),
      ];
    }
  }
  const what = above.includes(value)
    ? 'contains itself'
    : typeof value === 'function'
      ? 'is a function'
      : 'is not plain data';
  const hint =
    path[0] === 'scope'
      ? "A queued scope can hold values and Op, but no SQL: list the parents' keys instead of a subquery, or make the call without the queue."
      : "Declare it in the model's rules or a profile, name a storage, or pass plain values.";
  throw invalidRules(`"${path.join('.')}" ${what}, so it can't be ${purpose}. ${hint}`);
}

/** `holder` names what stored the data, for the error about a model that is no longer defined. */
export function unpackData(packed: unknown, sequelize: Sequelize, holder: string): unknown {
  if (!Array.isArray(packed)) return packed;
  const [kind, ...parts] = packed as [string, ...string[]];
  const items = (list: Iterable<unknown>) => [...list].map((item) => unpackData(item, sequelize, holder));
  const pairs = () => parts.map(items) as [string, unknown][];
  const readers: Record<string, () => unknown> = {
    undefined: () => undefined,
    number: () => Number(parts[0]),
    bigint: () => BigInt(parts[0]),
    symbol: () => Symbol.for(parts[0]),
    model: () => modelNamed(sequelize.models, parts[0], holder),
    record: () =>
      inPackedSchema(modelNamed(sequelize.models, parts[0], holder), parts[2]).build(
        unpackData(parts[1], sequelize, holder) as Record<string, unknown>,
        { raw: true, isNewRecord: false },
      ),
    date: () => new Date(Number(parts[0])),
    pattern: () => new RegExp(parts[0], parts[1]),
    bytes: () => Buffer.from(parts[0], 'base64'),
    list: () => items(parts),
    map: () => new Map(pairs()),
    object: () => Object.fromEntries(pairs()),
  };
  return readers[kind]();
}
