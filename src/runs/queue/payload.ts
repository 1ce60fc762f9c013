import type { Model, Sequelize } from 'sequelize';
import { classOf, isDisplaced, type ModelClass, tableKey } from '../../db/sequelize/metadata';
import { asDefined, schemaOf } from '../../db/sequelize/schemas';
import { isPlainObject } from '../../db/sequelize/where';
import type { Root } from '../../engine/plan/request';
import { modelNamed } from '../../rules/merge-references';
import { invalidRules } from '../../support/errors';
import type { Actor } from '../../support/terms';
import { inPackedSchema, type Packed, packData, unpackData } from '../audit/packed';
import type { Call } from '../copy/call';
import type { CloneManyOptions, CloneOptions } from '../copy/types';
import type { RefreshOptions } from '../refresh/types';

// A stored format. Each kind of job has its own version, and a worker leaves unknown versions in the queue.
const COPY_JOB = 1;
/** The job undoes the run that its log entry names. */
export const UNDO_JOB = 2;
/** The job imports the archive that is stored under its run's id. */
export const IMPORT_JOB = 3;
/** The job refreshes its one record. Its `from`, if it has one, is stored like an import's archive. */
export const REFRESH_JOB = 4;
/** Added to a job's version if it has an option that the first readers of that version don't know. */
const NEWER_OPTIONS = 100;
/** Added instead for `track`, which came later still. */
const TRACKED = 200;

/** A job of a durable queue, by its kind. */
export type Payload =
  CopyPayload | RefreshPayload | OptionsPayload<typeof UNDO_JOB> | OptionsPayload<typeof IMPORT_JOB>;

export type StoredPayload = Omit<Payload, 'version'> & { version: number };

interface OptionsPayload<Version = typeof UNDO_JOB | typeof IMPORT_JOB> {
  version: Version;
  options: Packed;
}

interface RecordsPayload {
  records: [model: string, key: Packed][];
  /** The call's options, plus `schema` for records of `Model.schema()`. An unknown option fails the run. */
  options: Packed;
}

interface CopyPayload extends RecordsPayload {
  version: typeof COPY_JOB;
}

interface RefreshPayload extends RecordsPayload {
  version: typeof REFRESH_JOB;
  hasArchive: boolean;
}

const pack = (value: unknown, path: readonly string[]) => packData(value, 'sent to a worker', path);
const unpack = (packed: unknown, sequelize: Sequelize) => unpackData(packed, sequelize, 'the job');

/** An actor is often the application's own user record. */
function actorOf({ actor }: { actor?: Actor }): Actor | undefined {
  return !actor || isPlainObject(actor) ? actor : { id: actor.id, name: actor.name };
}

export function optionsPayloadOf(version: OptionsPayload['version'], options: { actor?: Actor }): OptionsPayload {
  return { version, options: pack({ ...options, actor: actorOf(options) }, []) };
}

export function readOptions<Options>({ options }: { options: Packed }, sequelize: Sequelize): Options {
  return unpack(options, sequelize) as Options;
}

function recordsPayloadOf(classes: ModelClass[], roots: readonly Root[], options: { actor?: Actor }): RecordsPayload {
  const [schema, ...others] = new Set(classes.map((model) => (isDisplaced(model) ? schemaOf(model) : undefined)));
  const isFoundAgain = (model: ModelClass) => tableKey(inPackedSchema(asDefined(model), schema)) === tableKey(model);
  if (others.length > 0 || !classes.every(isFoundAgain)) {
    throw invalidRules(
      'A job keeps one schema for all its records, and no "schemaDelimiter". Enqueue each schema by itself.',
    );
  }
  return {
    records: roots.map(({ model, key }) => [model.name, pack(key, ['key'])]),
    options: pack({ ...options, actor: actorOf(options), ...(schema && { schema }) }, []),
  };
}

export function copyPayloadOf({ records, request }: Call, options: CloneOptions): CopyPayload {
  return { version: COPY_JOB, ...recordsPayloadOf(records.map(classOf), request.roots, options) };
}

export function refreshPayloadOf(copy: Root, { from, ...options }: RefreshOptions): RefreshPayload {
  return { version: REFRESH_JOB, ...recordsPayloadOf([copy.model], [copy], options), hasArchive: from !== undefined };
}

/** Whether an archive waits in the storage for this job. */
export function hasArchive(payload: Payload | undefined): boolean {
  return payload?.version === IMPORT_JOB || (payload?.version === REFRESH_JOB && payload.hasArchive);
}

/** The job as it is stored. Under `skipMissing` an older worker would run it without the options that it doesn't know. */
export function versioned(
  payload: Payload,
  options: Pick<CloneManyOptions, 'omit' | 'uploads' | 'setEach' | 'shift' | 'track'>,
): StoredPayload {
  if (options.track) return { ...payload, version: payload.version + TRACKED };
  const newer = options.omit ?? options.uploads ?? options.setEach ?? options.shift?.step;
  return newer === undefined ? payload : { ...payload, version: payload.version + NEWER_OPTIONS };
}

/** `undefined` for a job from a later release. */
export function readPayload(data: unknown): Payload | undefined {
  const stored = (data as { version?: unknown } | null)?.version;
  const version = [COPY_JOB, UNDO_JOB, IMPORT_JOB, REFRESH_JOB].find(
    (kind) =>
      stored === kind ||
      ([COPY_JOB, IMPORT_JOB].includes(kind) && (stored === kind + NEWER_OPTIONS || stored === kind + TRACKED)),
  );
  return version === undefined ? undefined : ({ ...(data as Payload), version } as Payload);
}

/** The records are loaded only for the listeners. If one is missing, the run itself reports that. */
export async function readRecords<Options>(payload: RecordsPayload, sequelize: Sequelize): Promise<[Model[], Options]> {
  const { schema, ...options } = readOptions<CloneOptions & { schema?: string }>(payload, sequelize);
  const records: Model[] = [];
  for (const [name, packedKey] of payload.records) {
    const model = inPackedSchema(modelNamed(sequelize.models, name, 'the job'), schema);
    const where = unpack(packedKey, sequelize) as Record<string, string>;
    const query = { where, paranoid: false, hooks: false, raw: false, transaction: null, useMaster: true };
    const found = await model
      .unscoped()
      .findOne({ ...query, ...(options.searchPath && { searchPath: options.searchPath }) })
      .catch(() => null);
    records.push(found ?? model.build(where, { raw: true, isNewRecord: false }));
  }
  return [records, options as Options];
}
