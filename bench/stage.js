const { createDatabase } = require('../test/support/databases');
const { interceptSql } = require('../test/support/intercept');
const { assertEqualCopy } = require('./equality');
const { WORKLOADS } = require('./workloads');

/** Connects to a workload's database. The process that measures memory does so too. */
function attach(sequelize, workload, size) {
  const stage = { sequelize, workload, size, statements: 0, ...WORKLOADS[workload].define(sequelize, size) };
  interceptSql(sequelize, (_sql, run) => (stage.statements++, run()));
  return stage;
}

async function analyse({ sequelize, tables }) {
  const dialect = sequelize.getDialect();
  const names = tables.map(({ name }) => name).join(', ');
  if (dialect === 'postgres') await sequelize.query(`VACUUM ANALYZE ${names}`);
  else await sequelize.query(dialect === 'sqlite' ? 'ANALYZE' : `ANALYZE TABLE ${names}`);
}

/** A database that holds one source. Whatever has a key above `last` belongs to a copy. */
async function seed(database, workload, size) {
  const stage = attach(database.connect(), workload, size);
  const { sequelize, tables } = stage;
  await sequelize.sync();
  await WORKLOADS[workload].seed(sequelize, size);
  await analyse(stage);
  for (const table of tables) {
    const sql = `SELECT MAX(${table.key}) AS last FROM ${table.name}`;
    table.last = Number((await sequelize.query(sql, { type: 'SELECT', plain: true })).last);
  }

  return Object.assign(stage, {
    config: database.config,
    source: await stage.Root.findByPk(1),
    assertEqualCopy: (change) => assertEqualCopy(stage, change),
    async removeCopy() {
      for (const { name, key, last, parent } of tables.toReversed()) {
        if (parent?.table === name)
          await sequelize.query(`UPDATE ${name} SET ${parent.column} = NULL WHERE ${key} > ${last}`);
        await sequelize.query(`DELETE FROM ${name} WHERE ${key} > ${last}`);
      }
      // Dead rows would slow each round more than the one before.
      if (sequelize.getDialect() === 'postgres') await sequelize.query(`VACUUM ${tables.map(({ name }) => name)}`);
    },
  });
}

/** The stages of one dialect: each is a database of its own, seeded when it is first asked for. */
function openStages(target) {
  const databases = [];
  const stages = new Map();
  const create = async () => databases[databases.push(await createDatabase(target)) - 1];
  return {
    async get(workload, size) {
      const key = `${workload}/${size}`;
      if (!stages.has(key)) stages.set(key, await seed(await create(), workload, size));
      return stages.get(key);
    },
    version: async () => (await create()).connect().databaseVersion(),
    async close() {
      for (const database of databases.splice(0)) await database.drop();
    },
  };
}

module.exports = { attach, openStages };
