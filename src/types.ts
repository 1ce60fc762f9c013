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
  /** The queue for `enqueue`, or settings for the in-process queue (by default 2 running and 100 waiting). */
  queue?: Queue | { concurrency?: number; maxLength?: number };
  limits?: Limits;
  suffixes?: Suffixes;
  /** How many files are copied at once. The default is 32. */
  fileConcurrency?: number;
  /** How many times a deadlock or a serialization failure is retried. The default is 8. */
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
  /** Orphaned files that were deleted. */
  files: number;
  /** Manifests that were left alone: too young, still running, or written for another database. */
  skipped: number;
}
