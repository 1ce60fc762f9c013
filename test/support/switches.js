const { SERVICES } = require('./services');

const SUITES = {
  postgres: 'PostgreSQL',
  mariadb: 'MariaDB',
  mysql: 'MySQL',
  'mysql-8': 'MySQL 8',
  'postgres-12': 'PostgreSQL 12',
  'postgres-18': 'PostgreSQL 18',
  redis: 'BullMQ on Redis',
  s3: 'a real S3 server',
  browser: 'the admin in a browser',
  nodes: 'other versions of Node.js',
  chinook: 'the Chinook sample database',
  pagila: 'the Pagila sample database',
};

/** Every variable that turns further suites on. */
const SWITCHES = [
  ...Object.entries(SERVICES).map(([name, service]) => ({ suites: SUITES[name] ?? name, ...service })),
  { suites: 'installs of the package', variable: 'TEST_INSTALL', example: '1 (needs the npm registry and git)' },
  { suites: 'the long suites', variable: 'TEST_LONG', example: '1' },
];

/** One line for each group of suites that these settings leave out. */
function leftOut(env) {
  const lines = SWITCHES.filter(({ variable }) => !env[variable]).map(
    ({ suites, variable, example }) => `  ${suites.padEnd(30)}${variable}=${example}`,
  );
  if (env.TEST_ONLY) lines.push(`  ${'the other databases'.padEnd(30)}unset TEST_ONLY`);
  return lines;
}

/** A green CI must mean that everything ran. The one excuse is that of .ci/services, when it can't fetch MySQL. */
function refuseToSkipInCi(env) {
  const lines = leftOut(
    env.TEST_MYSQL_UNAVAILABLE ? { ...env, TEST_MYSQL_URL: 'excused', TEST_MYSQL_8_URL: 'excused' } : env,
  );
  if (env.CI === 'true' && lines.length > 0) {
    throw new Error(`With CI=true no suite may be left out. Set these, or unset CI:\n${lines.join('\n')}`);
  }
}

module.exports = { SWITCHES, leftOut, refuseToSkipInCi };
