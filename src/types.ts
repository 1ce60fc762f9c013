import type { Sequelize } from 'sequelize';
import type { Queue } from './runs/queue/contract';
import type { Limits, Suffixes } from './rules/options';
import type { Storage } from './storage/contract';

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
