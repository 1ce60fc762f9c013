// Which suite runs on which database. Nothing else decides that.

/** `server` is the product, and `dialect` the name by which Sequelize knows its driver. */
const TARGETS = [
  { name: 'sqlite', server: 'sqlite', dialect: 'sqlite' },
  { name: 'postgres', server: 'postgres', dialect: 'postgres', service: 'postgres' },
  { name: 'mariadb', server: 'mariadb', dialect: 'mariadb', service: 'mariadb' },
  { name: 'mysql', server: 'mysql', dialect: 'mysql', service: 'mysql' },
  { name: 'sqlite-memory', server: 'sqlite', dialect: 'sqlite', isLong: true },
  { name: 'postgres-12', server: 'postgres', dialect: 'postgres', service: 'postgres-12' },
  { name: 'postgres-18', server: 'postgres', dialect: 'postgres', service: 'postgres-18' },
  { name: 'mysql-8', server: 'mysql', dialect: 'mysql', service: 'mysql-8' },
  { name: 'mariadb-mysql2', server: 'mariadb', dialect: 'mysql', service: 'mariadb' },
];

/** The same four databases through connections whose settings are as unusual as an application's can be. */
const AWKWARD = TARGETS.slice(0, 4).map((target) => ({
  ...target,
  name: `${target.name}-awkward`,
  isAwkward: true,
  isLong: true,
}));
TARGETS.push(...AWKWARD);

/** These suites run on those too: copies, undos and archives, at a cost that CI can bear. */
const ON_AWKWARD = [
  'engine/values.',
  'engine/relations.',
  'engine/keys.',
  'engine/pivots.',
  'engine/cycles.',
  'rules/dates.',
  'undo/runs.',
  'undo/tables.',
  'archive/outside.',
];

/** Every suite runs on these. */
const EVERYWHERE = ['sqlite', 'postgres', 'mariadb', 'mysql'];

/** What a suite runs on besides, by the start of its path in `test/`. */
const BESIDES = {
  'engine/': ['sqlite-memory', 'postgres-12', 'postgres-18', 'mysql-8', 'mariadb-mysql2'],
  'rules/': ['sqlite-memory', 'postgres-12', 'postgres-18'],
  'admin/chinook.': ['sqlite-memory'],
  'admin/duplicate.': ['sqlite-memory'],
  'admin/files.': ['sqlite-memory'],
  'admin/forms.': ['sqlite-memory'],
  'admin/lists.': ['sqlite-memory'],
  'admin/log.': ['sqlite-memory'],
  'admin/permissions.': ['sqlite-memory'],
  'admin/relations.': ['sqlite-memory'],
  'audit/log': ['sqlite-memory', 'postgres-12', 'mysql-8'],
  'failure/contention': ['sqlite-memory'],
  'failure/every-operation': ['sqlite-memory'],
  'failure/rollback': ['sqlite-memory'],
  'files/': ['sqlite-memory'],
  'formats/': ['sqlite-memory'],
  'queue/': ['sqlite-memory'],
  'undo/runs': ['sqlite-memory'],
  'undo/files': ['sqlite-memory'],
  'formats/inventory': ['postgres-12', 'postgres-18', 'mysql-8', 'mariadb-mysql2'],
  'undo/checksums': ['postgres-12', 'postgres-18', 'mysql-8', 'mariadb-mysql2'],
  'undo/tables': ['postgres-12', 'postgres-18', 'mysql-8', 'mariadb-mysql2'],
};

/** These suites, and all runs on SQLite in memory or on awkward connections, are left to `TEST_LONG=1`, so that a plain `npm test` is quick. */
const LONG = [
  'admin/lost-runs',
  'admin/tenants',
  'archive/packets',
  'archive/property',
  'archive/size',
  'archive/strangers',
  'cli/archives',
  'cli/start-up',
  'cli/undo',
  'cli/without-models',
  'cost/',
  'engine/property/',
  'engine/scale',
  'failure/every-operation',
  'failure/killed',
  'refresh/property',
  'samples/address-only',
  'undo/property',
];

/** A part of a suite can name what it needs. It then runs on those of the suite's targets that have it. */
const NEEDS = {
  'two connections': ({ name }) => name !== 'sqlite-memory',
  'a server': ({ server }) => server !== 'sqlite',
  'JSON of any depth': ({ server }) => server === 'sqlite' || server === 'postgres',
  postgres: ({ server }) => server === 'postgres',
  'mysql or mariadb': ({ server }) => server === 'mysql' || server === 'mariadb',
  mysql: ({ server }) => server === 'mysql',
  mariadb: ({ server }) => server === 'mariadb',
  sqlite: ({ server }) => server === 'sqlite',
  'any one database': ({ name }) => name === 'sqlite',
};

/** The targets of the suite at that path in `test/`, whether or not their servers are there. */
function targetsOf(path, need) {
  const has = need === undefined ? () => true : NEEDS[need];
  if (!has) throw new Error(`No target has "${need}". A suite can need: ${Object.keys(NEEDS).join(', ')}.`);
  const besides = Object.entries(BESIDES).flatMap(([start, names]) => (path.startsWith(start) ? names : []));
  if (ON_AWKWARD.some((start) => path.startsWith(start))) besides.push(...AWKWARD.map(({ name }) => name));
  return TARGETS.filter(({ name }) => EVERYWHERE.includes(name) || besides.includes(name)).filter(has);
}

module.exports = { EVERYWHERE, LONG, TARGETS, targetsOf };
