import type { WhereOptions } from 'sequelize';
import { type ModelClass, storedAttributes, storedNames, tableKey } from '../db/sequelize/metadata';
import { whereSql } from '../db/sequelize/sql';
import { isPlainObject } from '../db/sequelize/where';
import { invalidRules, messageOf } from '../support/errors';
import { suggest } from '../support/text';

/** The attributes that a condition names, without JSON paths and casts. Operators are symbols. */
function namesIn(where: unknown): string[] {
  if (Array.isArray(where)) return where.flatMap(namesIn);
  if (!isPlainObject(where)) return [];
  return Reflect.ownKeys(where).flatMap((key) => {
    if (typeof key === 'symbol') return namesIn(Reflect.get(where, key));
    return key.startsWith('$') ? [] : key.split(/\.|::/)[0];
  });
}

/** `skipMissing` doesn't apply here: without its condition, a rule would copy rows that it was meant to exclude. */
export function checkWhere(model: ModelClass, where: WhereOptions, place: string): void {
  const subject = { model: model.name };
  const names = storedNames(model);
  for (const name of namesIn(where).filter((each) => !names.includes(each))) {
    // Sequelize also accepts a column name, which may be declared only by a subclass.
    const sharers = Object.values(model.sequelize!.models).filter((other) => tableKey(other) === tableKey(model));
    if (sharers.flatMap(storedAttributes).some(({ field }) => field === name)) continue;
    throw invalidRules(
      `${model.name} has no attribute "${name}", which ${place} names. ${suggest(name, names)}`,
      subject,
    );
  }
  try {
    whereSql(model, where);
  } catch (cause) {
    throw invalidRules(`Sequelize refuses ${place}: ${messageOf(cause)}`, subject, cause);
  }
}
