import type { Model } from 'sequelize';
import { Database } from '../database/database';
import { Scope, sequelizeOf } from '../database/scope';
import { CloneError } from '../errors';
import { Stores } from '../files/stores';
import { classOf, isRecord } from '../model/metadata';
import { KnownCopies } from '../plan/dictionary';
import type { Request, Root } from '../plan/plan';
import { invalidRules } from '../rules/names';
import { RuleBook } from '../rules/rule-book';
import {
  ANYTHING,
  checkShape,
  FLAG,
  FUNCTION,
  hasMethods,
  NAMES,
  OBJECT,
  RULES,
  STORAGE_OR_NAME,
  TEXT,
} from '../rules/shapes';
import type { Shapes } from '../rules/shapes';
import type { Rules } from '../rules/types';
import type { CloneOptions, Limits } from '../types';
import { checkLimits, DEFAULT_LIMITS, requireAudit, SEQUELIZE } from './settings';
import type { Settings } from './settings';

const OPTIONS: Shapes = {
  ...RULES,
  context: ANYTHING,
  profile: TEXT,
  transaction: [(value) => value === null || hasMethods(value, 'commit', 'rollback'), 'a Sequelize transaction'],
  to: SEQUELIZE,
  toStorage: STORAGE_OR_NAME,
  hooks: FLAG,
  validate: FLAG,
  skipMissing: FLAG,
  dictionary: ANYTHING,
  actor: [
    (value) => value === null || ['string', 'number'].includes(typeof (value as { id?: unknown }).id),
    'an object with an id, as in { id, name }',
  ],
  idempotencyKey: [(value) => typeof value === 'string' && value !== '', 'a string that is not empty'],
  fingerprint: TEXT,
  signal: [(value) => hasMethods(value, 'addEventListener', 'throwIfAborted'), 'an AbortSignal'],
  onProgress: FUNCTION,
  limits: OBJECT,
  allowModels: NAMES,
};

/** A call to copy or to preview, checked as far as that takes no database. */
export interface Call {
  settings: Settings;
  records: readonly Model[];
  request: Request;
  source: Database;
  target: Database;
  /** The caller's transactions. With one database, both are the same. */
  within: { source?: Scope; target?: Scope };
}

export function rootOf(database: Database, record: unknown): Root {
  if (!isRecord(record)) {
    const hint =
      record === null ? ' A query that finds nothing gives null.' : ' Rows from `raw: true` or toJSON() have no model.';
    throw invalidRules(`Expected a Sequelize record.${hint}`);
  }
  const model = classOf(record);
  const subject = { model: model.name };
  if (model.sequelize !== database.sequelize) {
    throw invalidRules(
      `This ${model.name} belongs to another Sequelize instance than the cloner. Make a cloner for that one.`,
      subject,
    );
  }
  const names = model.primaryKeyAttributes;
  if (names.length === 0)
    throw invalidRules(`${model.name} has no primary key, so its rows can only be copied as children.`, subject);
  const missing = names.find((name) => record.dataValues[name] == null);
  if (missing && record.isNewRecord)
    throw new CloneError('not_found', `This ${model.name} is not saved yet. Save it first.`, subject);
  if (missing)
    throw invalidRules(
      `This ${model.name} was loaded without its key. Include "${missing}" in the attributes.`,
      subject,
    );
  return { model, key: Object.fromEntries(names.map((name) => [name, record.dataValues[name]])) };
}

export function prepareCall(settings: Settings, records: readonly Model[], options: CloneOptions): Call {
  if (!Array.isArray(records)) throw invalidRules('Expected a list of Sequelize records.');
  checkShape(options, OPTIONS, 'the options', options?.skipMissing === true);
  checkLimits(options.limits);
  if (options.idempotencyKey !== undefined) requireAudit(settings, 'An idempotency key');
  const source = settings.database;
  const target = options.to ? Database.of(options.to) : source;
  const roots = records.map((record) => rootOf(source, record));

  const rules: Rules = Object.fromEntries(Object.entries(options).filter(([name]) => Object.hasOwn(RULES, name)));
  const book = new RuleBook(options);
  for (const name of Object.keys(options)) {
    if (!Object.hasOwn(OPTIONS, name)) book.warn(`The unknown option "${name}" was skipped.`);
  }
  const models = new Set(roots.map(({ model }) => model));
  if (models.size > 0) book.checkFrom(models, rules);
  for (const model of models) {
    const { cloneable } = book.rulesFor(model, [rules]);
    if (cloneable ?? rules.relations !== undefined) continue;
    const message =
      cloneable === false
        ? `${model.name} is declared as never to be copied. Change its declaration to copy it.`
        : `${model.name} is not declared cloneable. Call cloneable(${model.name}, rules), or pass "relations" with the call.`;
    throw new CloneError('not_cloneable', message, { model: model.name });
  }

  const limit = (name: keyof Limits) => options.limits?.[name] ?? settings.limits?.[name] ?? DEFAULT_LIMITS[name];
  const request: Request = {
    roots,
    options,
    rules,
    book,
    known: new KnownCopies(options.dictionary, source.sequelize.models),
    limits: { rows: limit('rows'), depth: limit('depth'), bytes: limit('bytes') },
    suffixes: settings.suffixes ?? {},
    stores: new Stores(settings, options.toStorage),
    listeners: settings.events.snapshot(),
  };
  return { settings, records, request, source, target, within: scopesOf(source, target, options) };
}

function scopesOf(source: Database, target: Database, { transaction }: CloneOptions): Call['within'] {
  const owner = transaction && sequelizeOf(transaction);
  if (owner && owner !== source.sequelize && owner !== target.sequelize) {
    throw invalidRules('The transaction belongs to another Sequelize instance. Pass one of the source, or of "to".');
  }
  const scopeOf = ({ sequelize }: Database) =>
    Scope.current(sequelize, owner && owner !== sequelize ? undefined : transaction);
  return { source: scopeOf(source), target: scopeOf(target) };
}
