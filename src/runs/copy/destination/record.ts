import { types } from 'node:util';
import type { Model, Sequelize } from 'sequelize';
import { classOf, isRecord, type ModelClass, tableKey } from '../../../db/sequelize/metadata';
import { isPlainObject } from '../../../db/sequelize/where';
import { Database } from '../../../db/sessions/database';
import type { Request, Root } from '../../../engine/plan/request';
import { invalidRules } from '../../../support/errors';
import { recordHint, rootOf } from '../root';
import { underSearchPath } from '../search-path';
import type { CloneManyOptions } from '../types';

/** What is known of a call when its destination is checked. */
export interface Checking extends Pick<Request, 'roots' | 'models' | 'book' | 'rules'> {
  options: CloneManyOptions;
  /** The instance that is written to. */
  target: Sequelize;
}

export const isKeyPart = (value: unknown) =>
  ['string', 'number', 'bigint'].includes(typeof value) || types.isDate(value) || Buffer.isBuffer(value);

/** Whether a record in the target database belongs to the table that corresponds to `model` there. */
export function isOf({ target, options }: Checking, model: ModelClass, record: Model): boolean {
  const there = target === model.sequelize ? model : target.models[model.name];
  const own = target === model.sequelize ? underSearchPath(classOf(record), options.searchPath) : classOf(record);
  return there !== undefined && tableKey(own) === tableKey(there);
}

export function checkInstance({ target }: Checking, record: Model, place: string): void {
  if (classOf(record).sequelize === target) return;
  throw invalidRules(
    `The ${classOf(record).name} of ${place} belongs to another Sequelize instance than the one that is written to. Load it from that one.`,
  );
}

/** Resolves a record or a key to a Root. `place` names the option in error messages. */
export function rootFor(checking: Checking, model: ModelClass, given: unknown, place: string): Root {
  if (isRecord(given)) {
    checkInstance(checking, given, place);
    if (isOf(checking, model, given)) return { model, key: rootOf(Database.of(checking.target), given).key };
    const [is, wanted] = [classOf(given), model].map((each) =>
      classOf(given).name === model.name ? tableKey(each) : each.name,
    );
    throw invalidRules(`${place} needs a record of ${wanted}, and this one is of ${is}.`, { model: model.name });
  }
  const names = model.primaryKeyAttributes;
  const parts: Record<string, unknown> = isPlainObject(given) ? given : { [names[0]]: given };
  if (names.length > 0 && Object.keys(parts).length === names.length && names.every((name) => isKeyPart(parts[name]))) {
    return { model, key: { ...parts } };
  }
  const problem = `${place} needs a record of ${model.name}, or its key (${names.join(', ')}).${recordHint(given)}`;
  throw invalidRules(problem, { model: model.name });
}
