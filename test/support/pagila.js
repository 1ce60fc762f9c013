const { readFileSync } = require('node:fs');
const { join } = require('node:path');
const { gunzipSync } = require('node:zlib');
const { service } = require('./services');

const ESCAPES = { n: '\n', r: '\r', t: '\t' };

function literal(field) {
  if (field === '\\N') return 'NULL';
  return `'${field.replace(/\\(.)/g, (_, sign) => ESCAPES[sign] ?? sign).replaceAll("'", "''")}'`;
}

/** Only psql reads the rows that follow a COPY in a script. */
function withInserts(script) {
  return script.replace(/^COPY (.*) FROM stdin;\n([^]*?)^\\\.$/gm, (_, table, lines) => {
    const rows = lines.split('\n').filter(Boolean);
    const values = rows.map((line) => `(${line.split('\t').map(literal)})`);
    return rows.length > 0 ? `INSERT INTO ${table} VALUES ${values};` : '';
  });
}

/** Loads the Pagila sample database from TEST_PAGILA_DIR into `db`, which is on PostgreSQL. */
async function loadPagila(db) {
  const read = (name) => readFileSync(join(service('pagila'), name));
  const schema = String(read('schema.sql')).replace(/^ALTER .* OWNER TO .*$/gm, '');
  // The scripts change the connection's settings, so they get one of their own.
  const loader = db.connect();
  const connection = await loader.connectionManager.getConnection({});
  await connection.query(schema);
  await connection.query(withInserts(String(gunzipSync(read('data.sql.gz')))));
  loader.connectionManager.releaseConnection(connection);
}

module.exports = { loadPagila };
