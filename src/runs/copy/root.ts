import { classOf, isRecord, previousValues } from '../../db/sequelize/metadata';
import { isPlainObject } from '../../db/sequelize/where';
import type { Database } from '../../db/sessions/database';
import type { Root } from '../../engine/plan/request';
import { awaitHint } from '../../rules/shapes';
import { failure, invalidRules } from '../../support/errors';

/** A hint for the error message when a value should have been a record. */
export function recordHint(given: unknown): string {
  if (given == null) return ` This is ${given}: check that the query found a row.`;
  if (isPlainObject(given)) return ' Rows from `raw: true` or toJSON() have no model.';
  return awaitHint(given);
}

function wayToRecord(given: unknown): string {
  if (Array.isArray(given)) return ' This is a list: to copy several, pass it to duplicateMany or previewMany.';
  return recordHint(given) || ' Load it first, as with Model.findByPk(key).';
}

/** Validates a record that was passed to a call, and turns it into a Root. */
export function rootOf(database: Database, record: unknown): Root {
  if (!isRecord(record)) throw invalidRules(`Expected a Sequelize record.${wayToRecord(record)}`);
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
  if (missing && record.isNewRecord) throw failure({ reason: 'not_saved', ...subject });
  if (missing)
    throw invalidRules(
      `This ${model.name} was loaded without its key. Include "${missing}" in the attributes.`,
      subject,
    );
  return {
    model,
    key: Object.fromEntries(names.map((name) => [name, record.dataValues[name]])),
    loaded: { ...previousValues(record) },
  };
}
