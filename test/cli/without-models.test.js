const { once } = require('node:events');
const fs = require('node:fs');
const { createServer } = require('node:net');
const { join } = require('node:path');
const { Cloner } = require('../../src');
const { eachDialect } = require('../support/databases');
const { ROOT, SIGN_IN, addressOf, signIn, useProject } = require('./project');

const project = useProject();

/** A band with two gigs, and a table whose key has two parts. */
async function createBands({ sequelize, dialect }) {
  const serial = { sqlite: 'INTEGER', postgres: 'SERIAL' }[dialect] ?? 'INTEGER AUTO_INCREMENT';
  for (const sql of [
    `CREATE TABLE band (id ${serial} PRIMARY KEY, name VARCHAR(40))`,
    `CREATE TABLE gig (id ${serial} PRIMARY KEY, band_id INTEGER NOT NULL, town VARCHAR(40), FOREIGN KEY (band_id) REFERENCES band (id))`,
    'CREATE TABLE fee (town VARCHAR(40), season INTEGER, cents INTEGER, PRIMARY KEY (town, season))',
    "INSERT INTO band (name) VALUES ('Moss')",
    "INSERT INTO gig (band_id, town) VALUES (1, 'Hull'), (1, 'Leeds')",
    "INSERT INTO fee VALUES ('Bath, Somerset', 1, 500)",
  ]) {
    await sequelize.query(sql);
  }
}

const select = (db, sql) => db.sequelize.query(sql, { type: 'SELECT' });
const tableCount = async (db) => (await db.sequelize.getQueryInterface().showAllTables()).length;
const failure = (code, words) => ({ code, stderr: expect.stringContaining(words) });

eachDialect((db) => {
  beforeEach(() => createBands(db));

  /** Gives `use` the address of a user who may only read the three tables, and whose password needs encoding. */
  async function asReader(use) {
    if (db.dialect === 'sqlite') return use(`${addressOf(db.config)}?mode=ro`);
    const [username, password] = [db.config.database, 'p@ss%/word'];
    const run = (sql) => db.sequelize.query(sql);
    const isPostgres = db.dialect === 'postgres';
    await run(`CREATE USER ${username} ${isPostgres ? 'PASSWORD' : 'IDENTIFIED BY'} '${password}'`);
    try {
      for (const table of ['band', 'gig', 'fee']) await run(`GRANT SELECT ON ${table} TO ${username}`);
      if (isPostgres) await run(`GRANT USAGE ON SCHEMA public TO ${username}`);
      if (isPostgres) await run(`ALTER ROLE ${username} SET default_transaction_read_only = on`);
      await use(addressOf({ ...db.config, username, password }));
    } finally {
      if (isPostgres) await run(`DROP OWNED BY ${username}`);
      await run(`DROP USER ${username}`);
    }
  }

  test('a read-only user can check, preview and export, and the owner can import and undo', async () => {
    project.write('cloner.rules.cjs', "module.exports = { band: { relations: ['gig'] } };");
    const owner = { DATABASE_URL: addressOf(db.config) };
    expect(await project.run(['migrate'], owner)).toMatchObject({ code: 0, stderr: '' });

    await asReader(async (DATABASE_URL) => {
      const commands = ['check', 'duplicate band 1 --dry-run', 'export band 1 --out band.zip'];
      const results = await Promise.all(commands.map((line) => project.run(line.split(' '), { DATABASE_URL })));
      expect(results).toEqual(
        ['The check has passed', 'Would copy 3 records', 'Exported band 1'].map((words) => ({
          code: 0,
          stdout: expect.stringContaining(words),
          stderr: 'Using the rules in cloner.rules.cjs.\n',
        })),
      );
      if (db.dialect !== 'postgres') return;
      const refused = await project.run(['serve'], { DATABASE_URL, ...SIGN_IN });
      expect(refused).toMatchObject(failure(1, 'set CLONER_AUDIT=false'));
    });

    const { runId } = JSON.parse((await project.run(['import', 'band.zip', '--json'], owner)).stdout);
    const copied = 'SELECT town FROM gig WHERE band_id <> 1 ORDER BY town';
    expect(await select(db, copied)).toEqual([{ town: 'Hull' }, { town: 'Leeds' }]);
    expect(await project.run(['undo', runId], owner)).toMatchObject({ code: 0 });
    expect(await select(db, copied)).toEqual([]);
  });
});

eachDialect((db) => {
  test("Prisma's schema holds the copy and the audit log, with a pool of one connection", async () => {
    await db.sequelize.query(`CREATE SCHEMA "My App"; CREATE TABLE "My App".band (id SERIAL PRIMARY KEY, name TEXT);
      INSERT INTO "My App".band (name) VALUES ('Moss')`);
    const env = { DATABASE_URL: `${addressOf(db.config)}?schema=My%20App&connection_limit=1` };
    // Another schema's audit tables must not be mistaken for this one's.
    await new Cloner({ sequelize: db.sequelize }).migrate();
    expect(await project.run(['migrate'], env)).toMatchObject({ code: 0, stderr: '' });

    expect(await project.run(['duplicate', 'band', '1', '--without', 'all'], env)).toMatchObject({ code: 0 });
    expect(await select(db, 'SELECT id FROM "My App".band')).toHaveLength(2);
    expect(await select(db, 'SELECT status FROM "My App".sequelize_cloner_runs')).toHaveLength(1);
    const indexesIn = (schema) =>
      select(db, `SELECT indexname FROM pg_indexes WHERE schemaname = '${schema}' AND tablename <> 'band' ORDER BY 1`);
    expect(await indexesIn('My App')).toEqual(await indexesIn('public'));
  });
}, 'postgres');

eachDialect((db) => {
  let env;
  beforeEach(async () => {
    await createBands(db);
    env = { DATABASE_URL: addressOf(db.config) };
  });

  test('serve offers every table, and creates the audit tables only when asked', async () => {
    const stored = fs.readFileSync(db.config.storage);
    const server = project.start(['serve'], { ...env, ...SIGN_IN });
    const visit = await signIn(await server.address(), SIGN_IN.ADMIN_PASSWORD);
    expect(await (await visit('/')).text()).toMatch(/Bands[^]*Fees[^]*Gigs/);
    expect(fs.readFileSync(db.config.storage).equals(stored)).toBe(true);
    expect((await visit('/api/models/band/1/duplicate', {})).ok).toBe(true);
    expect((await server.stop()).stderr).toMatch(/can't be undone.*sequelize-cloner migrate/);
    expect([await tableCount(db), (await select(db, 'SELECT id FROM gig')).length]).toEqual([3, 4]);

    for (const more of [{ CLONER_AUDIT: 'true' }, {}]) {
      const audited = project.start(['serve'], { ...env, ...SIGN_IN, ...more });
      await audited.address();
      expect((await audited.stop()).stderr).toContain('The audit log is on');
    }
  });

  test('check prints a rules file with which it passes', async () => {
    const { code, stdout } = await project.run(['check', 'band'], env);
    project.write('cloner.rules.cjs', stdout);

    expect([code, (await project.run(['check'], env)).code]).toEqual([4, 0]);
  });

  test('a real run gives the advice of its dry run, and refusals name the way out', async () => {
    for (const sql of [
      'CREATE TABLE ticket (id INTEGER PRIMARY KEY, gig_id INTEGER REFERENCES gig (id), band_id INTEGER)',
      'CREATE TABLE poster (id INTEGER PRIMARY KEY, gig_id INTEGER UNIQUE REFERENCES gig (id))',
      'INSERT INTO ticket VALUES (1, 1, 1)',
      'INSERT INTO poster VALUES (1, 1)',
    ])
      await db.sequelize.query(sql);
    const run = (line) => project.run(line.split(' '), env);

    expect(await run('duplicate band 1 --with gig.ticket')).toMatchObject(failure(0, 'Advice: ticket.band_id'));
    expect(await run('duplicate poster 1 --without all')).toMatchObject(failure(4, 'copy that row too'));
    expect(await run('duplicate fee a,1 --with all,gig')).toMatchObject(failure(2, '{ model, foreignKey }'));
  });

  test('a composite key whose part holds a comma is given as JSON', async () => {
    const args = ['duplicate', 'fee', '["Bath, Somerset",1]', '--without', 'all', '--set', 'season=2'];
    expect(await project.run(args, env)).toMatchObject({ code: 0 });
    expect(await select(db, 'SELECT * FROM fee WHERE season = 2')).toEqual([
      { town: 'Bath, Somerset', season: 2, cents: 500 },
    ]);
  });

  test('a missing address, file or audit log is named, and nothing is created', async () => {
    const redis = createServer((socket) => socket.destroy()).listen(0, '127.0.0.1');
    await once(redis, 'listening');
    const results = await Promise.all([
      project.run(['check']),
      project.run(['migrate'], { DATABASE_URL: 'sqlite:data/none.db' }),
      project.run(['worker'], { ...env, REDIS_URL: `redis://127.0.0.1:${redis.address().port}` }),
    ]).finally(() => redis.close());

    expect(results).toMatchObject([
      failure(2, 'Set DATABASE_URL'),
      failure(2, "doesn't exist"),
      failure(2, 'needs the audit log. To create its tables'),
    ]);
    expect([fs.readdirSync(project.folder), await tableCount(db)]).toEqual([['node_modules'], 3]);
  });

  test('installed elsewhere, it finds Sequelize and the driver in the current folder, or says what to install', async () => {
    const link = (name, folder) => fs.symlinkSync(join(ROOT, 'node_modules', name), join(folder, name), 'junction');
    const home = fs.mkdtempSync(`${project.folder}-global-`);
    try {
      for (const name of ['dist', 'package.json']) fs.cpSync(join(ROOT, name), join(home, name), { recursive: true });
      fs.mkdirSync(join(home, 'node_modules'));
      const names = Object.keys(require('../../package.json').dependencies).filter((name) => name[0] !== '@');
      for (const name of names) link(name, join(home, 'node_modules'));
      const args = [join(home, 'dist/cli/main.js'), 'duplicate', 'band', '1', '--with', 'gig'];

      expect(await project.node(args, env).exited).toMatchObject(failure(2, 'Run: npm install sqlite3'));
      link('sqlite3', project.path('node_modules'));
      expect(await project.node(args, env).exited).toMatchObject({ code: 0 });
      expect(await select(db, 'SELECT id FROM gig')).toHaveLength(4);
    } finally {
      fs.rmSync(home, { recursive: true });
    }
  });
}, 'any one database');
