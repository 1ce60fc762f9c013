/** The services that further suites need, each turned on by one variable. */
const SERVICES = {
  postgres: { variable: 'TEST_POSTGRES_URL', example: 'postgres://postgres@127.0.0.1:5432/postgres' },
  mariadb: { variable: 'TEST_MARIADB_URL', example: 'mariadb://root@127.0.0.1:3306/mysql' },
  mysql: { variable: 'TEST_MYSQL_URL', example: 'mysql://root@127.0.0.1:33060/mysql' },
  'mysql-8': { variable: 'TEST_MYSQL_8_URL', example: 'mysql://root@127.0.0.1:33080/mysql' },
  'postgres-12': { variable: 'TEST_POSTGRES_12_URL', example: 'postgres://postgres@127.0.0.1:5412/postgres' },
  'postgres-18': { variable: 'TEST_POSTGRES_18_URL', example: 'postgres://postgres@127.0.0.1:5418/postgres' },
  redis: { variable: 'TEST_REDIS_URL', example: 'redis://127.0.0.1:6379' },
  s3: { variable: 'TEST_S3_URL', example: 'http://test:testsecret@127.0.0.1:7480' },
  browser: { variable: 'TEST_CHROMIUM', example: '/usr/bin/chromium' },
  nodes: { variable: 'TEST_NODES', example: '/opt/node-20/bin/node,/opt/node-22/bin/node,/opt/node-24/bin/node' },
  chinook: { variable: 'TEST_CHINOOK_DIR', example: 'a folder with postgres.sql, mysql.sql and sqlite.sql' },
  pagila: { variable: 'TEST_PAGILA_DIR', example: 'a folder with schema.sql and data.sql.gz' },
};

/** The service's setting, or undefined when it is off. */
function service(name) {
  return process.env[SERVICES[name].variable] || undefined;
}

/** `describe` when all the services are on, `describe.skip` otherwise. */
function describeWith(...names) {
  return names.every(service) ? describe : describe.skip;
}

module.exports = { SERVICES, service, describeWith };
