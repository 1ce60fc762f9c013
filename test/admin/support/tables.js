const { declareRules, defineModels } = require('sequelize-cloner');
const { runAll } = require('./catalogue');
const { openCloner, serve } = require('./site');

/** Serves the admin for the tables that these statements make, with models read from the catalogue. */
async function serveTables(sequelize, statements, rules) {
  await runAll(sequelize, statements);
  const models = await defineModels(sequelize);
  declareRules(sequelize, rules);
  return serve(await openCloner(sequelize), { models: Object.values(models) });
}

module.exports = { serveTables };
