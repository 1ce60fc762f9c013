// Runs the command line with nothing but a database's address, and checks its work by SQL that shares no code with it.
const { Cloner } = require('sequelize-cloner');

const plain = (name) => name.replaceAll('_', '').toLowerCase();
const mapValues = (object, map) =>
  Object.fromEntries(Object.entries(object).map(([name, value]) => [name, map(value, name)]));

/** The drivers differ in whether a decimal and a time are text, and SQLite's times may lack their zone. */
function comparable(value) {
  if (value instanceof Date) return value.toJSON();
  const time = /^([\d-]{10}) ([\d:.]+)(?: \+00:00)?$/.exec(value);
  if (time) return new Date(`${time[1]}T${time[2]}Z`).toJSON();
  return /^\d+\.\d\d$/.test(value) ? Number(value) : value;
}

function addressOf({ dialect, storage, username, password = '', host, port, database }) {
  if (storage) return `sqlite:${storage}`;
  const login = [username, password].map(encodeURIComponent).join(':');
  return `${dialect}://${login}@${host}${port ? `:${port}` : ''}/${database}`;
}

/**
 * Replaces each key that leads to one of these rows with that row's position, so that a right copy equals its source.
 * `keys` has, for each table, its own key and then the other names under which that key is referenced.
 */
function withoutKeys(tables, keys) {
  const positions = {};
  for (const [table, columns] of Object.entries(keys)) {
    const own = (tables[table] ?? []).map((row) => row[plain(columns[0])]);
    for (const column of columns) positions[plain(column)] = new Map(own.map((key, at) => [key, `${table} #${at}`]));
  }
  return mapValues(tables, (rows) =>
    rows.map((row) => mapValues(row, (value, column) => positions[column]?.get(value) ?? value)),
  );
}

/**
 * A loaded sample database. `order` has the key of each table to watch, and `spell` turns the names in a text into
 * this database's. A `record` has the arguments that choose it, and a WHERE for its rows in each table.
 */
async function openSample(project, db, { order, keys, spell = (text) => text }) {
  const isPostgres = db.dialect === 'postgres';
  const env = { DATABASE_URL: addressOf(db.config) };

  async function select(table, where) {
    // As JSON, PostgreSQL's times keep their microseconds.
    const sql = `SELECT ${isPostgres ? 'to_json(t) AS json' : '*'} FROM ${table} t WHERE ${where} ORDER BY ${order[table]}`;
    const rows = await db.sequelize.query(spell(sql), { type: 'SELECT' });
    const entriesOf = (row) => Object.entries(row).map(([name, value]) => [plain(name), comparable(value)]);
    return rows.map((row) => Object.fromEntries(entriesOf(row.json ?? row)));
  }
  async function read(wheres) {
    const tables = {};
    for (const [table, where] of Object.entries(wheres)) tables[table] = await select(table, where);
    return tables;
  }
  const readAll = async () =>
    mapValues(await read(mapValues(order, () => '1 = 1')), (rows) => rows.map(JSON.stringify));
  const original = await readAll();
  const openedAt = new Date();
  await new Cloner({ sequelize: db.sequelize, audit: true }).migrate();

  /** The rows that the sample didn't have. None of the sample's own may be missing or changed. */
  async function addedRows() {
    const added = {};
    for (const [table, rows] of Object.entries(await readAll())) {
      const missing = new Set(original[table]);
      const fresh = rows.filter((row) => !missing.delete(row));
      expect([table, ...missing]).toEqual([table]);
      if (fresh.length > 0) added[table] = fresh.map((row) => JSON.parse(row));
    }
    return added;
  }

  async function run(command) {
    const { code, stdout, stderr } = await project.run([...spell(command).split(' '), '--json'], env);
    expect([command, code === 0 ? 'succeeded' : stdout + stderr]).toEqual([command, 'succeeded']);
    return JSON.parse(stdout);
  }

  /** Checks that the run added exactly one copy of the record, and that its undo leaves the sample as it was. */
  async function checkAndUndo(result, record, source = read) {
    const added = await addedRows();
    expect(mapValues(added, (rows) => rows.length)).toEqual(record.counts);
    const sources = await source(record.rows);
    // Pagila's rows say when they were last changed, and a copy is a new row.
    for (const row of Object.values(added).flat()) row.lastupdate &&= new Date(row.lastupdate) >= openedAt;
    for (const row of Object.values(sources).flat()) row.lastupdate &&= true;
    expect(withoutKeys(added, keys)).toEqual(withoutKeys(sources, keys));
    const counts = JSON.parse(spell(JSON.stringify(record.counts)));
    expect(result).toMatchObject({ warnings: [] });
    expect([result.counts, (await run(`undo ${result.runId}`)).counts]).toEqual([counts, counts]);
    expect(await addedRows()).toEqual({});
  }

  return { read, run, checkAndUndo };
}

module.exports = { openSample };
