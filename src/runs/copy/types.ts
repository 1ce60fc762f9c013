import type { Model, ModelStatic, Sequelize, Transaction } from 'sequelize';
import type { Warning } from '../../support/notices';
import type { Progress } from '../../support/progress';
import type { Advised } from '../../rules/advice';
import type { PlanOptions } from '../../rules/options';
import type { AttributeName } from '../../rules/types';
import type { Storage } from '../../storage/contract';
import type { Counts, Key, RelationKind } from '../../support/terms';

export interface CloneOptions<M extends Model = Model> extends PlanOptions<M> {
  transaction?: Transaction | null;
  to?: Sequelize;
  /** PostgreSQL: the `searchPath` that the records were found under. */
  searchPath?: string;
  toStorage?: Storage | string;
  /** The copy's parent: a record, or records or their keys by association. */
  under?: Model | Record<string, Model | Key | bigint>;
  /** The record, or its key, that gains the source's children and links. No new one is made. */
  into?: M | Key | bigint;
  /** With `into`: the attributes that it takes from the source. `true` is all but keys, timestamps, unique columns and `except`. */
  overwrite?: boolean | readonly AttributeName<M>[];
  idempotencyKey?: string;
  onProgress?(progress: Progress): void;
}

/** For the calls that give several results. */
export interface CloneManyOptions<M extends Model = Model> extends CloneOptions<M> {
  /** That many copies of each record. Each is shifted one step further. */
  times?: number;
}

/** Without `followAdvice`, its `advice` is only what the schema shows. */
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
  /** The storage key in one stored value; `null` when the value names no file of ours. */
  toKey(value: string): string | null;
  /** The value to store for a key. */
  fromKey(key: string): string;
  /** The keys that a file's variants have, where they exist. */
  variantsOf(key: string): string[];
  /** For files inside JSON: the path of their rule, and the stored values that it leads to in a value of the attribute. */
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
  /** Its own, and those of the models that it reaches. */
  profiles: string[];
  relations: RelationDescription[];
  files: FileAttribute[];
  /** The attributes that `shift` moves. */
  dates: string[];
}
