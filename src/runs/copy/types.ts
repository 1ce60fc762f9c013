import type { Model, ModelStatic, Sequelize, Transaction } from 'sequelize';
import type { Advised } from '../../rules/advice';
import type { PlanOptions } from '../../rules/options';
import type { AttributeName } from '../../rules/types';
import type { Storage } from '../../storage/contract';
import type { Warning } from '../../support/notices';
import type { Progress } from '../../support/progress';
import type { Counts, Key, RelationKind } from '../../support/terms';

export interface CloneOptions<M extends Model = Model> extends PlanOptions<M> {
  transaction?: Transaction | null;
  to?: Sequelize;
  /** PostgreSQL: the `searchPath` that the records were found under. */
  searchPath?: string;
  toStorage?: Storage | string;
  /** The copy's parent: a record, or records or their keys by association. */
  under?: Model | Record<string, Model | Key | bigint>;
  /** An existing record, or its key, that gains the source's children and links. No new root record is created. */
  into?: M | Key | bigint;
  /** With `into`: the attributes to take from the source. `true` omits keys, timestamps, unique ones and `except`. */
  overwrite?: boolean | readonly AttributeName<M>[];
  /** Stores what `refresh` needs to bring the source's later changes to the copy. */
  track?: boolean;
  idempotencyKey?: string;
  onProgress?(progress: Progress): void;
}

/** Options for the calls that return several results. */
export interface CloneManyOptions<M extends Model = Model> extends CloneOptions<M> {
  /** The number of copies of each record. With `shift`, each copy is shifted one step further. */
  times?: number;
  /** Like `set`, but with a list of one value for each of the `times` copies. */
  setEach?: { [K in AttributeName<M>]?: readonly unknown[] };
}

/** Without `followAdvice`, its `advice` is only what the schema shows, and keys to an old parent's owner. */
export interface CloneResult<M extends Model = Model> extends Advised {
  clone: M;
  counts: Counts;
  /** The existing rows that `order`, `counters` and `overwrite` changed, for all the records of the call. */
  adjusts: Counts;
  /** The primary key of a row's copy. */
  copyOf(model: ModelStatic<Model> | string, key: Key | bigint): Key | undefined;
  warnings: Warning[];
  /** The run's id in the audit log, when that is on. */
  runId?: string;
  /** An earlier call with the same `idempotencyKey` made this copy. */
  replayed: boolean;
}

export type DescribeOptions<M extends Model = Model> = Pick<CloneOptions<M>, 'profile' | 'relations'>;

/** An attribute that holds files. */
export interface FileAttribute {
  attribute: string;
  storage: Storage | undefined;
  /** It holds a list of files. */
  list: boolean;
  /** The storage key in one stored value; `null` if the value doesn't refer to a file in our store. */
  toKey(value: string): string | null;
  /** The value to store for a key. */
  fromKey(key: string): string;
  /** The keys that a file's variants have, where they exist. */
  variantsOf(key: string): string[];
  /** For files inside JSON: the rule's path, and a function that extracts the stored values at that path. */
  inside?: { path: string; itemsOf(value: unknown): (string | null)[] };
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
  /** The profiles of this model, and of the models that its relations reach. */
  profiles: string[];
  relations: RelationDescription[];
  files: FileAttribute[];
  /** The attributes that `shift` moves. */
  dates: string[];
}
