import type { Database } from '../database/database';
import { failure, invalidRules } from '../errors';
import { classOf, isRecord, previousValues } from '../model/metadata';
import type { Root } from '../plan/request';

/** A record that a call was given, checked. */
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
