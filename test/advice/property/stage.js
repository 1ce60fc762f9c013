// Puts a scenario into a database, and reads it back by plain SQL.
const { DataTypes } = require('sequelize');
const { defineModels } = require('sequelize-cloner');
const { COPIED } = require('./scenario');

const { INTEGER, STRING } = DataTypes;

const plantedOn = ({ faults, decoys }, role) => [...faults, ...decoys].filter(({ on }) => on === role);

/** For each property of a role's rows, its column. */
const columnsOf = (scenario, role) => [
  ...Object.entries(scenario.tables[role].fields),
  ...plantedOn(scenario, role).map(({ name }) => [name, name]),
];

function declareModels(sequelize, scenario) {
  const { tables, style, cascades } = scenario;
  const constraints = style !== 'models without constraints';
  const models = {};
  for (const [role, { name, fields, parents }] of Object.entries(tables)) {
    const parts = {
      id: { type: INTEGER, primaryKey: true, autoIncrement: true },
      title: { type: STRING, allowNull: false },
      uuid: { type: STRING(36), allowNull: false, unique: true },
    };
    const key = (parent) => ({ type: INTEGER, allowNull: parent === role, primaryKey: role === 'pivot' });
    const attributes = [
      ...Object.entries(fields).map(([part, field]) => [field, parts[part] ?? key(part)]),
      ...plantedOn(scenario, role).map(({ name: field, type, unique = false }) => [field, { type, unique }]),
    ];
    models[role] = sequelize.define(name, Object.fromEntries(attributes), { tableName: name, timestamps: false });
    for (const parent of role === 'pivot' ? [] : parents) {
      const onDelete = cascades && COPIED.includes(parent) ? 'CASCADE' : 'NO ACTION';
      const options = { foreignKey: fields[parent], constraints, onDelete };
      models[parent].hasMany(models[role], { ...options, as: `${name}_${fields[parent]}` });
      models[role].belongsTo(models[parent], { ...options, as: `${fields[parent]}_` });
    }
  }
  const { name, fields } = tables.pivot;
  for (const [near, far] of [
    ['root', 'shared'],
    ['shared', 'root'],
  ]) {
    const keys = { foreignKey: fields[near], otherKey: fields[far] };
    models[near].belongsToMany(models[far], { ...keys, through: models.pivot, as: `${name}_`, constraints });
  }
  return models;
}

/** Creates and fills the tables and the store. Gives a Sequelize instance with the application's models. */
async function stage(db, storage, scenario) {
  for (const [role, model] of Object.entries(declareModels(db.sequelize, scenario))) {
    await model.sync();
    // The database numbers the rows as the scenario does, and so its sequences move on.
    const columns = columnsOf(scenario, role).filter(([part]) => part !== 'id');
    const stored = (row) => Object.fromEntries(columns.map(([part, field]) => [field, row[part]]));
    await db.sequelize.getQueryInterface().bulkInsert(model.tableName, scenario.rows[role].map(stored));
  }
  await Promise.all([...scenario.files].map(([key, text]) => storage.write(key, text)));
  if (scenario.style !== 'the catalogue') return db.sequelize;
  const sequelize = db.connect();
  await defineModels(sequelize);
  return sequelize;
}

/** All rows by role, with the properties that the scenario's rows have. */
async function readRows(sequelize, scenario) {
  const quote = (name) => sequelize.getQueryInterface().quoteIdentifier(name);
  const rows = {};
  for (const [role, { name }] of Object.entries(scenario.tables)) {
    const list = columnsOf(scenario, role).map(([part, field]) => `${quote(field)} AS ${quote(part)}`);
    rows[role] = await sequelize.query(`SELECT ${list} FROM ${quote(name)} ORDER BY 1, 2`, { type: 'SELECT' });
  }
  return rows;
}

module.exports = { readRows, stage };
