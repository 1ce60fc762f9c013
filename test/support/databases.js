const { randomBytes } = require('node:crypto');
const { mkdtempSync, rmSync } = require('node:fs');
const { tmpdir } = require('node:os');
const { join } = require('node:path');
const { Sequelize } = require('sequelize');
const { service } = require('./services');

/** A twin differs from another target only in how it connects, so the slowest tests leave it out. */
const ALL = [
  { name: 'sqlite-memory', dialect: 'sqlite', isTwin: true },
  { name: 'sqlite', dialect: 'sqlite' },
  { name: 'postgres', dialect: 'postgres', service: 'postgres' },
  { name: 'mariadb', dialect: 'mariadb', service: 'mariadb' },
  { name: 'mysql', dialect: 'mysql', service: 'mariadb', isTwin: true },
];

/** The databases that this run can reach. `TEST_ONLY=postgres,sqlite` narrows them. */
const TARGETS = ALL.filter((target) => !target.service || service(target.service)).filter(
  (target) => !process.env.TEST_ONLY || process.env.TEST_ONLY.split(',').includes(target.name),
);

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
  const folder = target.name === 'sqlite' ? mkdtempSync(join(tmpdir(), 'cloner-db-')) : undefined;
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
      open.push(new Class({ ...config, ...options }));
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
      await outside?.query(`DROP DATABASE ${name}${inside ? ' WITH (FORCE)' : ''}`).finally(() => outside.close());
      if (folder) rmSync(folder, { recursive: true, force: true });
    },
  };
}

/**
 * Declares a suite once for each database. Every test starts with an empty database and a new `db.sequelize`.
 * `db.name` and `db.dialect` can be read while the suite is declared.
 */
function eachDialect(declare, filter = () => true) {
  const targets = TARGETS.filter(filter);
  if (targets.length === 0) describe.skip('without its database', () => declare({ ...ALL.find(filter) }));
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

/** For a suite to which the difference between a target and its twin doesn't matter. TEST_ONLY brings it back. */
eachDialect.without =
  (...names) =>
  (declare) =>
    eachDialect(declare, ({ name }) => Boolean(process.env.TEST_ONLY) || !names.includes(name));

module.exports = { TARGETS, createDatabase, eachDialect };
