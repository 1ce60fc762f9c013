const { Cloner, defineModels } = require('sequelize-cloner');

const WORDS = ['audit', 'billing', 'course', 'desk', 'event', 'fleet', 'garden', 'hotel', 'issue', 'journal'];
const KINDS =
  `notes alerts batches comments drafts entries filters grants holds invites jobs labels members orders plans
  quotas reports shifts tasks votes`.split(/\s+/);

async function runAll(sequelize, statements) {
  for (const sql of statements) await sequelize.query(sql);
}

/** A `users` table, and `count` others on SQLite. The first `related` of them reference it, and every third has a row. */
async function createManyTables(sequelize, count, related) {
  const names = KINDS.flatMap((kind) => WORDS.map((word) => `${word}_${kind}`)).slice(0, count);
  const statements = names.flatMap((name, at) => [
    `CREATE TABLE ${name} (id INTEGER PRIMARY KEY, title TEXT, owner_id INTEGER
      REFERENCES ${at < related ? 'users' : names[at % related]} (id))`,
    ...(at % 3 === 0 ? [`INSERT INTO ${name} VALUES (1, 'First of ${name}', 1)`] : []),
  ]);
  await runAll(sequelize, [
    'BEGIN',
    'CREATE TABLE users (id INTEGER PRIMARY KEY, login TEXT, hashed_password TEXT)',
    "INSERT INTO users VALUES (1, 'ada', 'hunter2')",
    ...statements,
    'COMMIT',
  ]);
}

/** The options with which `serve` opens a database that has no models file. */
async function fromCatalogue(sequelize) {
  const models = Object.values(await defineModels(sequelize)).map((model) => ({ model, offerAllRelations: true }));
  return { cloner: new Cloner({ sequelize }), models };
}

module.exports = { createManyTables, fromCatalogue, runAll };
