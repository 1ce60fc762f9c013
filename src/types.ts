import type { Model, ModelStatic, Sequelize, Transaction } from 'sequelize';
import type { CloneErrorCode, Key, Subject } from './errors';
import type { Queue } from './queue/contract';
import type { Actor, CloneEvent, RelationKind, Rules } from './rules/types';
import type { Storage } from './storage/contract';

export interface Limits {
  rows?: number;
  depth?: number;
  /** The size of all files to copy. */
  bytes?: number;
}

/** Each gives the ending for the nth copy, counted from 1. */
export interface Suffixes {
  text?(attempt: number): string;
  slug?(attempt: number): string;
}

export interface ClonerOptions {
  sequelize: Sequelize;
  storage?: Storage;
  /** Further stores, which a file rule picks by name. */
  storages?: Record<string, Storage>;
  /** Records every run. Needs `migrate()`. */
  audit?: boolean;
  /** Runs what `enqueue` is given: a queue, or the settings of the one in this process (2 at once, 100 waiting). */
  queue?: Queue | { concurrency?: number; maxLength?: number };
  limits?: Limits;
  suffixes?: Suffixes;
  /** How many files are copied at once. The default is 32. */
  fileConcurrency?: number;
  /** How often a deadlock or a serialization failure is tried again. The default is 8. */
  retries?: number;
}

type KeyPairs = Map<Key | Model, Key | Model> | Record<string, Key>;

/** Copies that exist already: for each model, or its name, source keys with the keys of their copies. */
export type Dictionary = Map<ModelStatic<Model> | string, KeyPairs> | Record<string, KeyPairs>;

export interface Progress {
  phase: 'planning' | 'rows' | 'files' | 'hooks' | 'committing' | 'done';
  rows: { done: number; total: number };
  bytes: { done: number; total: number };
}

export interface CloneOptions<M extends Model = Model> extends Rules<M> {
  context?: unknown;
  profile?: string;
  transaction?: Transaction | null;
  to?: Sequelize;
  toStorage?: Storage | string;
  hooks?: boolean;
  validate?: boolean;
  skipMissing?: boolean;
  dictionary?: Dictionary;
  actor?: Actor;
  idempotencyKey?: string;
  /** From a preview. It stays good when `set` changes or relations are switched off. */
  fingerprint?: string;
  signal?: AbortSignal;
  onProgress?(progress: Progress): void;
  limits?: Limits;
  /** The names of the only models that may be written. Any other makes the copy `forbidden`. */
  allowModels?: readonly string[];
}

/** Rows by model name, without zeros. */
export type Counts = Record<string, number>;

export interface Blocker extends Subject {
  code: CloneErrorCode;
  message: string;
}

export type WarningCode =
  | 'renamed'
  | 'soft_deleted'
  | 'filtered'
  | 'already_copied'
  | 'dropped'
  | 'missing_file'
  | 'shared_file'
  | 'ignored_rule'
  | 'ambiguous_reference'
  | 'listener_failed'
  | 'cleanup_failed'
  // Blockers that a hook may still remove.
  | 'not_found'
  | 'unique_conflict'
  | 'validation_failed';

export interface Warning extends Subject {
  code: WarningCode;
  message: string;
  /** The number of rows, when it is about several. */
  count?: number;
}

export interface PreviewFile {
  key: string;
  size: number;
  missing: boolean;
  /** What happens to it, after the rule's `missing`. */
  action: 'copy' | 'share' | 'clear';
  contentType?: string;
  model: string;
  sourceKey: Key;
  attribute: string;
  /** The position in a list of keys; 0 for a single key. */
  index: number;
}

export interface ValueChange {
  model: string;
  key: Key;
  attribute: string;
  from: unknown;
  /** Absent when the value is only made while copying. */
  to?: unknown;
  reason: 'set' | 'transform' | 'unique' | 'default';
  isChild: boolean;
}

export interface TreeNode {
  /** The relation's name; `null` for the root. */
  relation: string | null;
  /** The relation names from the root down to this one. */
  path: string[];
  kind: RelationKind | null;
  model: string;
  /** The pivot model of a belongsToMany. */
  through?: string;
  action: 'copy' | 'link' | 'skip';
  /** The rows that are copied, the links that are kept, or the rows that are left out. */
  count: number;
  /** The pivot rows that are written. */
  links: number;
  /** Rows that are left out because they are soft-deleted, filtered or copied already. */
  skipped: number;
  /** The relation repeats further down, and this node counts all its levels. */
  recursive: boolean;
  /** The primary keys of the first few rows of `model`. */
  samples: Key[];
  children: TreeNode[];
}

export interface Preview {
  counts: Counts;
  /** `records` and `links` (pivot rows) add up to `counts`. `files` and `bytes` are what is copied. */
  totals: { records: number; links: number; files: number; bytes: number };
  files: PreviewFile[];
  /** Every change to the records given, and the first 100 to other rows. Keys and timestamps are not listed. */
  changes: ValueChange[];
  blockers: Blocker[];
  warnings: Warning[];
  tree: TreeNode;
  fingerprint: string;
}

export interface CloneResult<M extends Model = Model> {
  clone: M;
  counts: Counts;
  /** The primary key of a row's copy. */
  copyOf(model: ModelStatic<Model> | string, key: Key | bigint): Key | undefined;
  warnings: Warning[];
  /** The run's id in the audit log, when that is on. */
  runId?: string;
  /** An earlier call with the same `idempotencyKey` made this copy. */
  replayed: boolean;
}

/** What `committed` and `failed` listeners are told. The transaction has ended by then. */
export interface OutcomeEvent extends Omit<CloneEvent, 'transaction'> {
  transaction?: undefined;
  /** The run's id in the audit log, when that is on. */
  runId?: string;
}

/** `cloning` and `cloned` fire for every row; `committed` and `failed` for each record that the call was given. */
export interface ClonerEvents<M extends Model = Model> {
  cloning(clone: M, source: M, event: CloneEvent): unknown;
  cloned(clone: M, source: M, event: CloneEvent): unknown;
  committed(clone: M, source: M, event: OutcomeEvent): unknown;
  failed(error: unknown, source: M, event: OutcomeEvent): unknown;
}

export type DescribeOptions<M extends Model = Model> = Pick<CloneOptions<M>, 'profile' | 'relations'>;

/** An attribute that holds files. */
export interface FileAttribute {
  attribute: string;
  storage: Storage | undefined;
  /** It holds a list of files. */
  list: boolean;
  /** The storage key in one stored value; `null` when the value names no file of ours. */
  toKey(value: string): string | null;
  /** The value to store for a key. */
  fromKey(key: string): string;
}

export interface RelationDescription {
  relation: string;
  kind: RelationKind;
  model: string;
  through?: string;
  mode: 'copy' | 'link';
  /** Empty for a linked relation, and below a relation that repeats one above it. */
  relations: RelationDescription[];
}

/** What the declared rules say about a model, without reading the database. */
export interface ModelDescription {
  /** `undefined` when the model has no declaration. */
  cloneable: boolean | undefined;
  /** Its own, and those of the models that it reaches. */
  profiles: string[];
  relations: RelationDescription[];
  files: FileAttribute[];
}

export interface SweepOptions {
  /** The default is one hour. */
  olderThanMs?: number;
  /** Stores that were given as `toStorage` or in a call's rules. */
  storages?: readonly Storage[];
  /** Databases that were given as `to`. */
  databases?: readonly Sequelize[];
}

export interface SweepResult {
  /** Runs that were marked failed. */
  runs: number;
  /** Stray objects that were removed. */
  files: number;
  /** Manifests that were left alone: too young, still running, or written for another database. */
  skipped: number;
}
