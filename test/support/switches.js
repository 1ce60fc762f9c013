const { SERVICES } = require('./services');

const SUITES = {
  postgres: 'PostgreSQL',
  mariadb: 'MariaDB',
  mysql: 'MySQL',
  'postgres-12': 'PostgreSQL 12',
  'postgres-18': 'PostgreSQL 18',
  redis: 'BullMQ on Redis',
  s3: 'a real S3 server',
  browser: 'the admin in a browser',
  chinook: 'the Chinook sample database',
  pagila: 'the Pagila sample database',
};

/** Every variable that turns further suites on. */
const SWITCHES = [
  ...Object.entries(SERVICES).map(([name, service]) => ({ suites: SUITES[name] ?? name, ...service })),
  { suites: 'installs of the package', variable: 'TEST_INSTALL', example: '1 (needs the npm registry and git)' },
];

/** One line for each group of suites that these settings leave out. */
function leftOut(env) {
  const lines = SWITCHES.filter(({ variable }) => !env[variable]).map(
    ({ suites, variable, example }) => `  ${suites.padEnd(30)}${variable}=${example}`,
  );
  if (env.TEST_ONLY) lines.push(`  ${'the other databases'.padEnd(30)}unset TEST_ONLY`);
  return lines;
}

module.exports = { SWITCHES, leftOut };
