import type { Stores } from '../file-journal/stores';
import type { ModelClass } from '../../db/sequelize/metadata';
import type { ParentKey } from '../../db/sequelize/associations';
import type { Limits, PlanOptions, Suffixes } from '../../rules/options';
import type { Hook } from '../../rules/resolved';
import type { RuleBook } from '../../rules/rule-book';
import type { Rules } from '../../rules/types';
import type { Key } from '../../support/terms';
import { keyCells, toKey } from '../cells/keys';
import type { CopyDictionary } from './keys/dictionary';

/** A record to copy. The copy's values are read from the database. */
export interface Root {
  model: ModelClass;
  key: Record<string, unknown>;
  /** What the record held when it was read. It tells rows apart where their keys don't. A job has none. */
  loaded?: Record<string, unknown>;
}

/** A record of `under`, with the key that leads to it. Its `model` is the source's class, also for another database. */
export interface Parent extends ParentKey {
  record: Root;
}

/** Where the copy goes, and how often. */
export interface Destination {
  /** By the class of the records given. */
  parents: ReadonlyMap<ModelClass, readonly Parent[]>;
  into?: Root & { overwrite?: true | readonly string[] };
  times: number;
}

/** The `cloner.on` listeners that see each row. */
export type RowListeners = (event: 'cloning' | 'cloned', model: ModelClass) => Hook[];

/** A call, checked and with the cloner's settings filled in. */
export interface Request {
  roots: readonly Root[];
  /** All the models of the sources' Sequelize instance. */
  models: Record<string, ModelClass>;
  options: PlanOptions;
  destination: Destination;
  /** The rules among the options. */
  rules: Rules;
  book: RuleBook;
  known: CopyDictionary;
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

/** One item for each result: by record, and within a record by copy. `at` is the record's place among those given. */
export function resultPlaces({ roots, destination: { times } }: Request): { root: Root; at: number; index: number }[] {
  return roots.flatMap((root, at) => Array.from({ length: times }, (_, index) => ({ root, at, index })));
}
