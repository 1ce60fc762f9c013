import type { Database } from '../database/database';
import { checkShape, FLAG, FUNCTION, hasMethods, OBJECT, STORAGE, wholeNumber } from '../rules/shapes';
import type { Shape, Shapes } from '../rules/shapes';
import { invalidRules, isPlainObject } from '../rules/names';
import type { ClonerOptions, Limits } from '../types';
import type { Events } from './events';

/** What all the calls of one cloner share. */
export interface Settings extends ClonerOptions {
  database: Database;
  events: Events;
}

export const DEFAULT_LIMITS: Required<Limits> = { rows: 1_000_000, depth: 10_000, bytes: 100 * 2 ** 30 };
export const SEQUELIZE: Shape = [
  (value) => hasMethods(value, 'query', 'transaction', 'getDialect'),
  'a Sequelize instance',
];

const AT_LEAST_ZERO: Shape = [(value) => typeof value === 'number' && value >= 0, 'a number of at least 0'];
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

export function isQueue(value: unknown): value is Extract<ClonerOptions['queue'], { durable: boolean }> {
  return hasMethods(value, ...QUEUE_METHODS);
}

export function checkLimits(limits: Limits = {}): void {
  checkShape(limits, { rows: AT_LEAST_ZERO, depth: AT_LEAST_ZERO, bytes: AT_LEAST_ZERO }, 'the limits');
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

export function checkSweepOptions(options: object): void {
  const listOf = ([test, expected]: Shape): Shape => [
    (value) => Array.isArray(value) && value.every(test),
    `a list, each ${expected}`,
  ];
  checkShape(
    options,
    { olderThanMs: AT_LEAST_ZERO, storages: listOf(STORAGE), databases: listOf(SEQUELIZE) },
    "the sweep's options",
  );
}

export function requireAudit({ audit }: Pick<Settings, 'audit'>, what: string): void {
  if (!audit)
    throw invalidRules(`${what} needs the audit log. Pass audit: true to the cloner, and run cloner.migrate().`);
}
