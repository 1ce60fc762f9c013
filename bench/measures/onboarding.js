// The first steps on a database that has no models.
const assert = require('node:assert/strict');
const { execFile } = require('node:child_process');
const { join } = require('node:path');
const { promisify } = require('node:util');
const { Sequelize } = require('sequelize');
const { defineModels } = require('sequelize-cloner');
const { bin } = require('../../package.json');
const { interceptSql } = require('../../test/support/intercept');
const { compare } = require('../compare');
const { TABLES } = require('../workloads/application');
const { reported } = require('./figures');

const COMMAND = join(__dirname, '..', '..', bin['sequelize-cloner']);

function addressOf({ dialect, storage, username, password = '', host, port, database }) {
  if (dialect === 'sqlite') return `sqlite:${storage}`;
  const user = [username, password].map(encodeURIComponent).join(':');
  return `${dialect}://${user}@${host}${port ? `:${port}` : ''}/${database}`;
}

const models = {
  title: `${TABLES} tables, read by defineModels on a new connection`,
  async run(bench) {
    const { config } = await bench.stage('application', 3000);
    const stage = { statements: 0 };
    let sequelize;
    const contender = {
      name: 'defineModels',
      stage,
      prepare() {
        sequelize = new Sequelize(config);
        interceptSql(sequelize, (_sql, run) => (stage.statements++, run()));
      },
      run: () => defineModels(sequelize),
      check: () => assert.equal(Object.keys(sequelize.models).length, TABLES),
      undo: () => sequelize.close(),
    };
    const entries = await compare([contender], { rounds: Math.min(bench.rounds, 3) });
    return { entries, figures: [reported(`\`defineModels\` for ${TABLES} tables`, entries[0].ms / 1000, ' s', 2)] };
  },
};

const init = {
  title: `The init command on ${TABLES} tables, of which the copy reaches 25 and two have a million rows`,
  isLarge: true,
  async run(bench) {
    const { config, folder, tables } = await bench.stage('application', 1_000_000);
    const [root, ...children] = tables.map(({ name }) => name);
    const options = { cwd: folder, env: { DATABASE_URL: addressOf(config) } };
    const start = performance.now();
    await promisify(execFile)(process.execPath, [COMMAND, 'init', root], options);
    const seconds = (performance.now() - start) / 1000;

    const { relations } = require(join(folder, 'cloner.rules.cjs'))[root];
    assert.deepEqual(relations, Object.fromEntries(children.map((name) => [name, true])));
    return { entries: [], figures: [reported(`\`init\` for ${TABLES} tables`, seconds, ' s', 30)] };
  },
};

module.exports = { models, init };
