const { DataTypes } = require('sequelize');

/**
 * Four kinds of row and two pivots, joined in every way that a copy must handle: to themselves, in cycles, by required
 * and optional keys, and polymorphically. The graphs, the models and the oracle are all made from this description.
 */
const TABLES = {
  Area: { key: 'serial', pointers: { parentId: 'Area', favouriteId: 'Box' } },
  Box: { key: 'uuid', pointers: { areaId: 'Area', cardId: 'Card' }, required: ['areaId'] },
  Card: {
    key: 'serial',
    pointers: { boxId: 'Box', areaId: 'Area', nextId: 'Card' },
    required: ['boxId'],
    paranoid: true,
  },
  Remark: { key: 'serial', pointers: {}, owners: ['Area', 'Card'] },
  Pin: { key: 'serial', pointers: { areaId: 'Area', cardId: 'Card' }, required: ['areaId', 'cardId'], isPivot: true },
  Tie: { key: 'pair', pointers: { fromId: 'Box', toId: 'Box' }, required: ['fromId', 'toId'], isPivot: true },
};

const RELATIONS = Object.entries(TABLES).flatMap(([table, { pointers, owners = [], isPivot }]) => {
  const columns = Object.entries(pointers);
  const direct = [...columns, ...owners.map((owner) => ['ownerId', owner, owner])].flatMap(([column, parent, type]) => [
    { kind: 'hasMany', name: `each${table}By_${column}`, owner: parent, target: table, column, type },
    ...(isPivot
      ? []
      : [{ kind: 'belongsTo', name: `the${parent}Of_${column}`, owner: table, target: parent, column, type }]),
  ]);
  const linked = (isPivot ? [columns, columns.toReversed()] : []).map(([[column, owner], [other, target]]) => {
    return { kind: 'belongsToMany', name: `linked${target}By_${column}`, owner, target, through: table, column, other };
  });
  return [...direct, ...linked];
});

function defineModels(sequelize) {
  const { INTEGER, STRING, UUID, UUIDV4 } = DataTypes;
  for (const [name, { key, pointers, required = [], owners, paranoid = false }] of Object.entries(TABLES)) {
    const attributes = {
      // No rule touches `origin`, so it says which row a copy was made from.
      origin: STRING(20),
      name: STRING(40),
      note: { type: STRING(40), defaultValue: 'default' },
      score: INTEGER,
      ...(owners && { ownerType: STRING(10), ownerId: INTEGER }),
    };
    if (key === 'serial') attributes.id = { type: INTEGER, primaryKey: true, autoIncrement: true };
    if (key === 'uuid') attributes.id = { type: UUID, primaryKey: true, defaultValue: UUIDV4 };
    for (const [column, parent] of Object.entries(pointers)) {
      const type = TABLES[parent].key === 'uuid' ? UUID : INTEGER;
      attributes[column] = { type, allowNull: !required.includes(column), primaryKey: key === 'pair' };
    }
    // With indexes of their own, MariaDB's foreign keys don't come to depend on the unique ones that are dropped.
    const indexes = Object.keys(pointers).map((column) => ({ fields: [column] }));
    sequelize.define(name, attributes, { tableName: name, paranoid, createdAt: false, updatedAt: false, indexes });
  }

  const { models } = sequelize;
  for (const { kind, name, owner, target, through, column, other, type } of RELATIONS) {
    models[owner][kind](models[target], {
      as: name,
      foreignKey: column,
      ...(through && { through: { model: models[through], unique: false }, otherKey: other }),
      ...(type && { constraints: false, ...(kind === 'hasMany' && { scope: { ownerType: type } }) }),
    });
  }
  return models;
}

module.exports = { RELATIONS, TABLES, defineModels };
