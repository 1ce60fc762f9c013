import { types } from 'node:util';
import type { Model, Sequelize } from 'sequelize';
import { classOf, isDisplaced, isModelClass, isRecord, type ModelClass, tableKey } from '../../db/sequelize/metadata';
import { asDefined, inSchema, schemaOf } from '../../db/sequelize/schemas';
import { isPlainObject } from '../../db/sequelize/where';
import { modelNamed } from '../../rules/merge-references';
import { invalidRules } from '../../support/errors';
import type { Actor } from '../../support/terms';
import type { Call } from '../copy/call';
import type { CloneManyOptions, CloneOptions } from '../copy/types';

/** A JSON encoding of values. Anything that is not a JSON primitive becomes a list that starts with its kind. */
type Packed = null | boolean | number | string | [kind: string, ...parts: unknown[]];

// A stored format. Each kind of job has its own version, and a worker leaves unknown versions in the queue.
const COPY_JOB = 1;
/** The job undoes the run that its log entry names. */
export const UNDO_JOB = 2;
/** The job imports the archive that is stored under its run's id. */
export const IMPORT_JOB = 3;
/** Added to a job's version if it has an option that the first readers of that version don't know. */
const NEWER_OPTIONS = 100;

/** A job of a durable queue, by its kind. */
export type Payload = CopyPayload | OptionsPayload<typeof UNDO_JOB> | OptionsPayload<typeof IMPORT_JOB>;

export type StoredPayload = Omit<Payload, 'version'> & { version: number };

interface OptionsPayload<Version = typeof UNDO_JOB | typeof IMPORT_JOB> {
  version: Version;
  options: Packed;
}

interface CopyPayload {
  version: typeof COPY_JOB;
  records: [model: string, key: Packed][];
  /** The call's options, plus `schema` for records of `Model.schema()`. An unknown option fails the run. */
  options: Packed;
}

/** The options that may contain records. A job stores those records as their keys. */
const DESTINATIONS = ['under', 'into'];

function packRecord(record: Model): Packed {
  const model = classOf(record);
  const key = Object.fromEntries(model.primaryKeyAttributes.map((name) => [name, record.dataValues[name]]));
  return ['record', model.name, pack(key, ['key']), (isDisplaced(model) && schemaOf(model)) || ''];
}

function pack(value: unknown, path: readonly string[], above: readonly unknown[] = []): Packed {
  if (value === null || typeof value === 'string' || typeof value === 'boolean') return value;
  if (value === undefined) return ['undefined'];
  if (typeof value === 'number') return Number.isFinite(value) ? value : ['number', String(value)];
  if (typeof value === 'bigint') return ['bigint', String(value)];
  if (typeof value === 'symbol' && Symbol.keyFor(value) !== undefined) return ['symbol', Symbol.keyFor(value)];
  if (isRecord(value) && DESTINATIONS.includes(path[0])) return packRecord(value);
  if (isModelClass(value)) return ['model', value.name];
  if (types.isDate(value)) return ['date', String(+value)];
  if (types.isRegExp(value)) return ['pattern', value.source, value.flags];
  if (Buffer.isBuffer(value)) return ['bytes', value.toString('base64')];

  const inner = (item: unknown, step: unknown) => pack(item, [...path, String(step)], [...above, value]);
  if (!above.includes(value)) {
    if (Array.isArray(value)) return ['list', ...Array.from(value, inner)];
    if (types.isMap(value)) return ['map', ...[...value].map(([key, item], at) => [inner(key, at), inner(item, at)])];
    if (isPlainObject(value)) {
      return [
        'object',
        ...Reflect.ownKeys(value).map((name) => [pack(name, path), inner(Reflect.get(value, name), name)]),
      ];
    }
  }
  const what = above.includes(value)
    ? 'contains itself'
    : typeof value === 'function'
      ? 'is a function'
      : 'is not plain data';
  throw invalidRules(
    `"${path.join('.')}" ${what}, so it can't be sent to a worker. Declare it in the model's rules or a profile, name a storage, or pass plain values.`,
  );
}

function unpack(packed: unknown, sequelize: Sequelize): unknown {
  if (!Array.isArray(packed)) return packed;
  const [kind, ...parts] = packed as [string, ...string[]];
  const items = (list: Iterable<unknown>) => [...list].map((item) => unpack(item, sequelize));
  const pairs = () => parts.map(items) as [string, unknown][];
  const readers: Record<string, () => unknown> = {
    undefined: () => undefined,
    number: () => Number(parts[0]),
    bigint: () => BigInt(parts[0]),
    symbol: () => Symbol.for(parts[0]),
    model: () => modelNamed(sequelize.models, parts[0], 'the job'),
    record: () =>
      inJobSchema(modelNamed(sequelize.models, parts[0], 'the job'), parts[2]).build(
        unpack(parts[1], sequelize) as Record<string, unknown>,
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

/** An actor is often the application's own user record. */
function actorOf({ actor }: { actor?: Actor }): Actor | undefined {
  return !actor || isPlainObject(actor) ? actor : { id: actor.id, name: actor.name };
}

export function optionsPayloadOf(version: OptionsPayload['version'], options: { actor?: Actor }): OptionsPayload {
  return { version, options: pack({ ...options, actor: actorOf(options) }, []) };
}

export function readOptions<Options>({ options }: Payload, sequelize: Sequelize): Options {
  return unpack(options, sequelize) as Options;
}

export function copyPayloadOf({ records, request: { roots } }: Call, options: CloneOptions): CopyPayload {
  const classes = records.map(classOf);
  const [schema, ...others] = new Set(classes.map((model) => (isDisplaced(model) ? schemaOf(model) : undefined)));
  const isFoundAgain = (model: ModelClass) => tableKey(inJobSchema(asDefined(model), schema)) === tableKey(model);
  if (others.length > 0 || !classes.every(isFoundAgain)) {
    throw invalidRules(
      'A job keeps one schema for all its records, and no "schemaDelimiter". Enqueue each schema by itself.',
    );
  }
  return {
    version: COPY_JOB,
    records: roots.map(({ model, key }) => [model.name, pack(key, ['key'])]),
    options: pack({ ...options, actor: actorOf(options), ...(schema && { schema }) }, []),
  };
}

const inJobSchema = (model: ModelClass, schema: string | undefined) => (schema ? inSchema(model, schema) : model);

/** The job as it is stored. Under `skipMissing` an older worker would run it without the options that it doesn't know. */
export function versioned(
  payload: Payload,
  options: Pick<CloneManyOptions, 'omit' | 'uploads' | 'setEach' | 'shift'>,
): StoredPayload {
  const newer = options.omit ?? options.uploads ?? options.setEach ?? options.shift?.step;
  return newer === undefined ? payload : { ...payload, version: payload.version + NEWER_OPTIONS };
}

/** `undefined` for a job from a later release. */
export function readPayload(data: unknown): Payload | undefined {
  const stored = (data as { version?: unknown } | null)?.version;
  const version = [COPY_JOB, UNDO_JOB, IMPORT_JOB].find(
    (kind) => stored === kind || (kind !== UNDO_JOB && stored === kind + NEWER_OPTIONS),
  );
  return version === undefined ? undefined : ({ ...(data as Payload), version } as Payload);
}

/** The records are loaded only for the listeners. If one is missing, the copy itself reports that. */
export async function readCopyPayload(payload: CopyPayload, sequelize: Sequelize): Promise<[Model[], CloneOptions]> {
  const { schema, ...options } = readOptions<CloneOptions & { schema?: string }>(payload, sequelize);
  const records: Model[] = [];
  for (const [name, packedKey] of payload.records) {
    const model = inJobSchema(modelNamed(sequelize.models, name, 'the job'), schema);
    const where = unpack(packedKey, sequelize) as Record<string, string>;
    const query = { where, paranoid: false, hooks: false, raw: false, transaction: null, useMaster: true };
    const found = await model
      .unscoped()
      .findOne({ ...query, ...(options.searchPath && { searchPath: options.searchPath }) })
      .catch(() => null);
    records.push(found ?? model.build(where, { raw: true, isNewRecord: false }));
  }
  return [records, options];
}
