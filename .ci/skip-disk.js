// Spares the server at this address the work that only pays after a crash. For servers that CI starts and throws away.
const { Sequelize } = require('sequelize');

const STATEMENTS = {
  postgres: ['ALTER SYSTEM SET fsync = off', 'ALTER SYSTEM SET full_page_writes = off', 'SELECT pg_reload_conf()'],
  mysql: [
    'ALTER INSTANCE DISABLE INNODB REDO_LOG',
    // The binary log can't be turned off while the server runs, but it can be kept short.
    'SET GLOBAL sync_binlog = 0, GLOBAL max_binlog_size = 67108864, GLOBAL binlog_expire_logs_seconds = 10',
  ],
};

async function main(url) {
  const sequelize = new Sequelize(url, { logging: false });
  for (const sql of STATEMENTS[sequelize.getDialect()]) await sequelize.query(sql);
  await sequelize.close();
}

main(process.argv[2]);
