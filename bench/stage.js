const { mkdirSync, mkdtempSync, rmSync } = require('node:fs');
const { tmpdir } = require('node:os');
const { join } = require('node:path');
const { createDatabase } = require('../test/support/databases');
const { interceptSql } = require('../test/support/intercept');
const { assertEqualCopy, assertNoCopy } = require('./equality');
const { WORKLOADS } = require('./workloads');

/** Connects to a workload's database. Its statements count for `owner`, if it has one. */
function attach(sequelize, { workload, size, folder }, owner) {
  const stage = { sequelize, workload, size, folder, statements: 0, ...WORKLOADS[workload].define(sequelize, size) };
  interceptSql(sequelize, (_sql, run) => ((owner ?? stage).statements++, run()));
  return stage;
}

async function analyse({ sequelize, tables }) {
  const dialect = sequelize.getDialect();
  const names = tables.map(({ name }) => name).join(', ');
  if (dialect === 'postgres') await sequelize.query(`VACUUM ANALYZE ${names}`);
  else await sequelize.query(dialect === 'sqlite' ? 'ANALYZE' : `ANALYZE TABLE ${names}`);
}

async function removeCopy({ sequelize, tables }) {
  for (const { name, key, last, parent } of tables.toReversed()) {
    if (parent?.table === name)
      await sequelize.query(`UPDATE ${name} SET ${parent.column} = NULL WHERE ${key} > ${last}`);
    await sequelize.query(`DELETE FROM ${name} WHERE ${key} > ${last}`);
  }
  // Dead rows would slow each round more than the one before. A table that is cut to nothing would be planned as empty.
  if (sequelize.getDialect() === 'postgres')
    await sequelize.query(`VACUUM (TRUNCATE false) ${tables.map(({ name }) => name)}`);
}

/**
 * A database that holds one source, and a folder for files. Whatever has a key above `last` belongs to a copy.
 * A stage with an `origin` is another database for that one's copies, and starts with the shared rows alone.
 */
async function seed(database, place, origin) {
  const stage = attach(database.connect(), place, origin);
  const { sequelize, tables, workload, size, folder } = stage;
  mkdirSync(folder);
  await sequelize.sync();
  await WORKLOADS[workload][origin ? 'seedShared' : 'seed']?.(sequelize, size);
  if (!origin) await analyse(stage);
  for (const table of tables) {
    const sql = `SELECT MAX(${table.key}) AS last FROM ${table.name}`;
    table.last = Number((await sequelize.query(sql, { type: 'SELECT', plain: true })).last);
  }

  return Object.assign(stage, {
    config: database.config,
    source: await stage.Root.findByPk(1),
    assertEqualCopy: (change, times) => assertEqualCopy(stage, change, { times, origin }),
    assertNoCopy: () => assertNoCopy(stage),
    removeCopy: () => removeCopy(stage),
  });
}

/** The stages of one dialect: each is a database of its own, seeded when it is first asked for. */
function openStages(target) {
  const databases = [];
  const stages = new Map();
  const root = mkdtempSync(join(tmpdir(), 'cloner-bench-'));
  async function create() {
    const database = await createDatabase(target);
    databases.push(database);
    // The tests turn this off, but users wait for their commits to reach the disk.
    if (target.dialect === 'postgres')
      await database.connect().query(`ALTER DATABASE ${database.config.database} RESET synchronous_commit`);
    return database;
  }
  const open = async (workload, size, origin) =>
    seed(await create(), { workload, size, folder: join(root, String(databases.length)) }, origin);
  return {
    async stage(workload, size) {
      const key = `${workload}/${size}`;
      if (!stages.has(key)) {
        const stage = await open(workload, size);
        stage.openOther = async () => (stage.other ??= await open(workload, size, stage));
        stages.set(key, stage);
      }
      return stages.get(key);
    },
    emptyDatabase: create,
    emptyFolder: () => mkdtempSync(join(root, 'empty-')),
    version: async () => (await create()).connect().databaseVersion(),
    async close() {
      rmSync(root, { recursive: true, force: true });
      for (const database of databases.splice(0)) await database.drop();
    },
  };
}

module.exports = { attach, openStages };
