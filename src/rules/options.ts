import type { Model, ModelStatic, WhereOptions } from 'sequelize';
import type { Actor, Key } from '../support/terms';
import type { AttributeName, Rules } from './types';

export interface Limits {
  rows?: number;
  depth?: number;
  /** The size of all files to copy. */
  bytes?: number;
}

/** Each function returns the suffix for the nth attempt, counted from 1. */
export interface Suffixes {
  text?(attempt: number): string;
  slug?(attempt: number): string;
}

type KeyPairs = Map<Key | Model, Key | Model> | Record<string, Key>;

/** Copies that already exist: for each model, or its name, a map from source keys to the keys of their copies. */
export type Dictionary = Map<ModelStatic<Model> | string, KeyPairs> | Record<string, KeyPairs>;

/** Source rows to leave out: their primary keys, by model name. A composite key is an object, or a list in its order. */
export type OmittedRows = Record<
  string,
  readonly (Key | bigint | Buffer | Date | readonly (string | number)[])[] | undefined
>;

/** A file that the caller has stored for one row's copy. */
export interface UploadedFile {
  model: string;
  /** The source row's key. */
  key: Key;
  attribute: string;
  /** In a list of files, the position of the one that it replaces. */
  index?: number;
  /** With `times`: which of the copies gets the file, counted from 0. */
  copy?: number;
  /** What the attribute holds for the file: its key in the storage, or its URL. */
  value: string;
}

/** How far the `dates` move: by a span, or by the whole days that bring the root's attribute to a date. */
export type Shift<M extends Model = Model> = (
  | { days?: number; months?: number; years?: number; attribute?: never; to?: never }
  | { attribute: AttributeName<M>; to: Date | string; days?: never; months?: never; years?: never }
) & {
  /** With `times`: the first copy moves as the shift says, and each further copy by this much more. */
  step?: { days?: number; months?: number; years?: number };
  /** The time zone in which the wall-clock time is preserved. The default is UTC. */
  timeZone?: string;
};

/** The rules and options of a call that affect its plan. */
export interface PlanOptions<M extends Model = Model> extends Rules<M> {
  context?: unknown;
  profile?: string;
  shift?: Shift<M>;
  /** Leaves these source rows out, with the rows below them and the links to them. For a link, give the target's key. */
  omit?: OmittedRows;
  /** These files take the place of the source's. They belong to the run, so an undo deletes them. */
  uploads?: readonly UploadedFile[];
  /** Applies the rules of the preview's advice. */
  followAdvice?: boolean;
  hooks?: boolean;
  validate?: boolean;
  skipMissing?: boolean;
  dictionary?: Dictionary;
  actor?: Actor;
  /** A preview's fingerprint. It stays valid when `set` changes or relations are switched off. */
  fingerprint?: string;
  signal?: AbortSignal;
  limits?: Limits;
  /** The names of the only models that may be written. Any other makes the copy `forbidden`. */
  allowModels?: readonly string[];
  /** By model name, a condition that every source row and every copy must meet, or the copy is `forbidden`. */
  scope?: Record<string, WhereOptions | undefined>;
}
