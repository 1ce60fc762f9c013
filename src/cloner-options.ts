import type { Sequelize } from 'sequelize';
import { isPlainObject } from './db/sequelize/where';
import type { Limits, Suffixes } from './rules/options';
import {
  AT_LEAST_ZERO,
  checkLimits,
  checkShape,
  FLAG,
  FUNCTION,
  hasMethods,
  OBJECT,
  SEQUELIZE,
  STORAGE,
  wholeNumber,
} from './rules/shapes';
import type { Shape, Shapes } from './rules/shapes';
import type { Queue } from './runs/queue/contract';
import type { Storage } from './storage/contract';
import { invalidRules } from './support/errors';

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

const QUEUE_METHODS = ['add', 'work', 'has', 'progress', 'cancel', 'close'];

const OPTIONS: Shapes = {
  sequelize: SEQUELIZE,
  storage: STORAGE,
  storages: [(value) => isPlainObject(value) && Object.values(value).every(STORAGE[0]), 'an object of storages'],
  audit: FLAG,
  queue: [(value) => isPlainObject(value) || isQueue(value), 'a queue, or { concurrency, maxLength }'],
  limits: OBJECT,
  suffixes: OBJECT,
  fileConcurrency: wholeNumber(1),
  retries: wholeNumber(0),
};

export function isQueue(value: unknown): value is Queue {
  return hasMethods(value, ...QUEUE_METHODS);
}

export function checkClonerOptions(options: ClonerOptions): void {
  if (!isPlainObject(options) || !options.sequelize) {
    throw invalidRules('A cloner needs your Sequelize instance, as in new Cloner({ sequelize }).');
  }
  checkShape(options, OPTIONS, "the cloner's options");
  checkLimits(options.limits);
  checkShape(options.suffixes ?? {}, { text: FUNCTION, slug: FUNCTION }, 'the suffixes');
  if (isQueue(options.queue)) return;
  checkShape(options.queue ?? {}, { concurrency: wholeNumber(1), maxLength: AT_LEAST_ZERO }, "the queue's settings");
}

const listOf = ([test, expected]: Shape): Shape => [
  (value) => Array.isArray(value) && value.every(test),
  `a list, each ${expected}`,
];

export function checkPruneOptions(options: unknown): void {
  if (!isPlainObject(options)) throw missingAge();
  const age: Shape = [AT_LEAST_ZERO[0], 'a number of milliseconds, at least 0'];
  checkShape(options, { olderThanMs: age, storages: listOf(STORAGE) }, "prune's options");
  if (options.olderThanMs === undefined) throw missingAge();
}

const missingAge = () =>
  invalidRules(
    'prune() needs the age of the runs to delete, as in prune({ olderThanMs: 90 * 86_400_000 }) for 90 days.',
  );

export function checkSweepOptions(options: object): void {
  checkShape(
    options,
    { olderThanMs: AT_LEAST_ZERO, storages: listOf(STORAGE), databases: listOf(SEQUELIZE) },
    "the sweep's options",
  );
}
