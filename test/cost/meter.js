const { interceptSql } = require('../support/intercept');

/** What the catalogue costs depends on the server's other databases, and not on the job. */
const readsCatalogue = (sql) => /information_schema|(FROM|JOIN) pg_|^SHOW /i.test(sql);

/** The rows that each step of a plan gave or threw away. A join that compares rows in memory is counted too. */
function rowsOfPlan(node) {
  const perLoop = ['Actual Rows', 'Rows Removed by Filter', 'Rows Removed by Join Filter'].map((key) => node[key] ?? 0);
  const own = perLoop.reduce((sum, rows) => sum + rows) * node['Actual Loops'];
  return (node.Plans ?? []).reduce((sum, child) => sum + rowsOfPlan(child), own);
}

/**
 * `auto_explain` sends the plan of each of our statements. The server's own checks of foreign keys are left out: without
 * an index on the key, they scan the child table for each deleted parent, whoever deletes it.
 */
function meterPostgres(sequelize, add) {
  const settings = { min_duration: 0, analyze: 'on', timing: 'off', format: 'json', level: 'notice' };
  const commands = Object.entries(settings).map(([name, value]) => `SET auto_explain.log_${name} = '${value}'`);
  sequelize.addHook('afterConnect', async (connection) => {
    await connection.query(["LOAD 'auto_explain'", ...commands, 'SET client_min_messages = notice'].join('; '));
    connection.on('notice', ({ message }) => {
      if (!message.startsWith('duration:')) return;
      const { 'Query Text': sql, Plan } = JSON.parse(message.slice(message.indexOf('{')));
      if (!readsCatalogue(sql)) add(sql, rowsOfPlan(Plan));
    });
  });
}

function meterMysql(sequelize, add) {
  const { Query } = sequelize.dialect;
  let connection;
  sequelize.addHook('afterConnect', (made) => void (connection = made));
  const handlerReads = async () => {
    const query = new Query(connection, sequelize, { type: 'SELECT', raw: true, logging: false });
    const rows = await query.run("SHOW SESSION STATUS LIKE 'Handler_read%'");
    return rows.reduce((sum, { Value }) => sum + Number(Value), 0);
  };
  interceptSql(sequelize, async (sql, run) => {
    if (readsCatalogue(sql) || !/^(SELECT|INSERT|UPDATE|DELETE|WITH)/.test(sql)) return run();
    const before = await handlerReads();
    const result = await run();
    add(sql, (await handlerReads()) - before);
    return result;
  });
}

/**
 * Connects with one connection, on which the server counts the rows that it reads. `measure(work)` gives that number,
 * and the statement that read the most.
 */
function connectWithMeter(db) {
  const sequelize = db.connect({ pool: { max: 1, idle: 600_000 } });
  let reads;
  const add = (sql, rows) => reads?.set(sql, (reads.get(sql) ?? 0) + rows);
  (db.dialect === 'postgres' ? meterPostgres : meterMysql)(sequelize, add);

  async function measure(work) {
    reads = new Map();
    const result = await work();
    const statements = [...reads].sort((a, b) => b[1] - a[1]);
    reads = undefined;
    const rows = statements.reduce((sum, [, each]) => sum + each, 0);
    return { result, rows, worst: statements[0][0].replace(/[^ ]{80,}/g, '…').slice(0, 600) };
  }
  return { sequelize, measure };
}

module.exports = { connectWithMeter };
