import type { ParentKey } from '../../db/sequelize/associations';
import type { ModelClass } from '../../db/sequelize/metadata';
import type { Limits, PlanOptions, Suffixes } from '../../rules/options';
import type { Hook } from '../../rules/resolved';
import type { RuleBook } from '../../rules/rule-book';
import type { Rules } from '../../rules/types';
import type { Key } from '../../support/terms';
import { keyCells, toKey } from '../cells/keys';
import type { Stores } from '../file-journal/stores';
import type { CopyDictionary } from './keys/dictionary';
import type { OmitList } from './omit/list';

/** A record to copy. The copy's values are read from the database. */
export interface Root {
  model: ModelClass;
  key: Record<string, unknown>;
  /** The record's values as loaded, which tell apart rows with equal keys. A queued job doesn't have them. */
  loaded?: Record<string, unknown>;
}

/** An `under` record and the foreign key to it. `model` is the source's class, even when copying across databases. */
export interface Parent extends ParentKey {
  record: Root;
}

/** Where the copy goes, and how often. */
export interface Destination {
  /** The new parents, keyed by the class of the root records. */
  parents: ReadonlyMap<ModelClass, readonly Parent[]>;
  into?: Root & { overwrite?: true | readonly string[] };
  times: number;
  /** By attribute of the root records, one value for each of the `times` copies. */
  values?: ReadonlyMap<string, readonly unknown[]>;
}

/** The `cloner.on` listeners that see each row. */
export type RowListeners = (event: 'cloning' | 'cloned', model: ModelClass) => Hook[];

/** A validated call, with the cloner's settings filled in. */
export interface Request {
  roots: readonly Root[];
  /** All the models of the sources' Sequelize instance. */
  models: Record<string, ModelClass>;
  options: PlanOptions;
  destination: Destination;
  /** The rules that were passed in the call's options. */
  rules: Rules;
  book: RuleBook;
  known: CopyDictionary;
  omit: OmitList;
  /** The plan doesn't count the rows that it leaves out. A check shows no such counts, and each may scan a table. */
  uncounted?: true;
  limits: Required<Limits>;
  suffixes: Suffixes;
  stores: Stores;
  listeners: RowListeners;
}

export function rootKey({ model, key }: Root): Key {
  const names = model.primaryKeyAttributes;
  const cells = keyCells(names, key).map((cell, i) => (typeof key[names[i]] === 'number' ? Number(cell) : cell));
  return toKey(names, cells);
}

/** One item for each result, ordered by root record and then by copy. `at` is the record's index in `roots`. */
export function resultPlaces({ roots, destination: { times } }: Request): { root: Root; at: number; index: number }[] {
  return roots.flatMap((root, at) => Array.from({ length: times }, (_, index) => ({ root, at, index })));
}
