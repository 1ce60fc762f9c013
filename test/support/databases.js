const { randomBytes } = require('node:crypto');
const { mkdtempSync, rmSync } = require('node:fs');
const { tmpdir } = require('node:os');
const { join, relative, sep } = require('node:path');
const { Sequelize } = require('sequelize');
const { connectAwkwardly } = require('./awkward');
const { orderNestedCreates } = require('./nested-creates');
const { service } = require('./services');
const { EVERYWHERE, TARGETS: ALL, targetsOf } = require('./targets');

/** Whether this run can reach the target. `TEST_ONLY=postgres,sqlite` narrows a run. */
function isOn(target) {
  const isChosen = !process.env.TEST_ONLY || process.env.TEST_ONLY.split(',').includes(target.name);
  if (target.isLong && !process.env.TEST_LONG) return false;
  return isChosen && (!target.service || Boolean(service(target.service)));
}

/** One target for each database that this run can reach. */
const TARGETS = ALL.filter((target) => EVERYWHERE.includes(target.name) && isOn(target));

function serverConfig(target) {
  const url = new URL(service(target.service));
  return {
    dialect: target.dialect,
    host: url.hostname,
    port: Number(url.port) || undefined,
    username: decodeURIComponent(url.username),
    password: decodeURIComponent(url.password) || undefined,
    database: url.pathname.slice(1),
    logging: false,
  };
}

/**
 * Makes an empty database. `config` is plain data, so a child process can connect with it;
 * `connect` opens a Sequelize instance that `reset` and `drop` close.
 */
async function createDatabase(target) {
  const name = `cloner_test_${randomBytes(6).toString('hex')}`;
  const folder =
    target.server === 'sqlite' && target.name !== 'sqlite-memory'
      ? mkdtempSync(join(tmpdir(), 'cloner-db-'))
      : undefined;
  const server = target.service && serverConfig(target);
  const config = server
    ? { ...server, database: name }
    : { dialect: 'sqlite', storage: folder ? join(folder, 'test.sqlite') : ':memory:', logging: false };
  const open = [];
  const closeAll = () => Promise.all(open.splice(0).map((sequelize) => sequelize.close().catch(() => {})));
  const outside = server && new Sequelize(server);
  const inside = target.dialect === 'postgres' ? new Sequelize(config) : undefined;
  await outside?.query(`CREATE DATABASE ${name}`);
  // No test crashes the server, so no commit has to wait for its disk.
  if (inside) await outside.query(`ALTER DATABASE ${name} SET synchronous_commit = off`);

  return {
    ...target,
    config,
    connect(options = {}, Class = Sequelize) {
      const all = { ...config, ...options };
      open.push(orderNestedCreates(target.isAwkward ? connectAwkwardly(Class, all) : new Class(all)));
      return open.at(-1);
    },
    async reset() {
      await closeAll();
      if (inside) await inside.query('DROP SCHEMA public CASCADE; CREATE SCHEMA public');
      else if (outside) for (const verb of ['DROP', 'CREATE']) await outside.query(`${verb} DATABASE ${name}`);
      else if (folder)
        for (const end of ['', '-journal', '-wal', '-shm']) rmSync(config.storage + end, { force: true });
    },
    async drop() {
      await closeAll();
      await inside?.close();
      // What a failed test left connected would keep PostgreSQL from dropping the database.
      const others = `pg_stat_activity WHERE datname = '${name}' AND backend_type = 'client backend'`;
      if (inside) await outside.query(`SELECT pg_terminate_backend(pid) FROM ${others}`);
      await outside?.query(`DROP DATABASE ${name}`).finally(() => outside.close());
      if (folder) rmSync(folder, { recursive: true, force: true });
    },
  };
}

/**
 * Declares a suite once for each database that `targets.js` gives it, or for those of them that have what it `needs`.
 * Every test starts with an empty database and a new `db.sequelize`.
 * `db.name`, `db.server` and `db.dialect` can be read while the suite is declared.
 */
function eachDialect(declare, needs) {
  const path = relative(join(__dirname, '..'), expect.getState().testPath).replaceAll(sep, '/');
  const wanted = targetsOf(path, needs);
  const targets = wanted.filter(isOn);
  if (targets.length === 0) describe.skip('without its database', () => declare({ ...wanted[0] }));
  for (const target of targets) {
    describe(`on ${target.name}`, () => {
      const db = { ...target };
      beforeAll(async () => Object.assign(db, await createDatabase(target)));
      beforeEach(() => void (db.sequelize = db.connect()));
      afterEach(() => db.reset());
      afterAll(() => db.drop());
      declare(db);
    });
  }
}

module.exports = { TARGETS, createDatabase, eachDialect };
