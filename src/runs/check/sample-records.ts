import type { FindOptions, Model, ModelStatic, OrderItem } from 'sequelize';
import { keyOf } from '../../db/sequelize/keys';
import { storedAttributes, typeKey } from '../../db/sequelize/metadata';
import { toJson } from '../../support/text';

const FROM_EACH_END = 6;

/** The oldest and newest records, plus one for each flag such as `isDefault`, which few rows have set. */
export async function sampleRecords(model: ModelStatic<Model>): Promise<Model[]> {
  const keys = model.primaryKeyAttributes;
  const find = (direction: string, limit: number, where = {}) => {
    const options = {
      attributes: [...keys],
      order: keys.map((key): OrderItem => [key, direction]),
      where,
      limit,
      hooks: false,
      raw: false,
    };
    return model.unscoped().findAll(options as FindOptions);
  };
  const records = [...(await find('ASC', FROM_EACH_END)), ...(await find('DESC', FROM_EACH_END))];
  for (const attribute of storedAttributes(model)) {
    if (typeKey(attribute) !== 'BOOLEAN' || !/default|primary|main/i.test(attribute.fieldName)) continue;
    records.push(...(await find('ASC', 1, { [attribute.fieldName]: true })));
  }
  return [...new Map(records.map((record) => [toJson(keyOf(record)), record])).values()];
}
