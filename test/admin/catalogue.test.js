const { createStandaloneApp } = require('../../src/admin/standalone');
const { interceptSql } = require('../support/intercept');
const { createManyTables, fromCatalogue, runAll } = require('./support/catalogue');
const { Client } = require('./support/client');
const { listen, onEachDialect, onSqlite } = require('./support/site');

async function open(sequelize) {
  const errors = [];
  const account = { user: 'admin', password: 'correct horse', secret: 'a secret that is long enough' };
  const options = { ...(await fromCatalogue(sequelize)), ...account, onError: (error) => errors.push(error) };
  const client = new Client(await listen(createStandaloneApp(options)));
  await (await client.form('/sign-in')).set('user', account.user).set('password', account.password).send();
  return { client, errors };
}

onSqlite((db) => {
  test('on 200 tables, the overview, a list and a record take few statements, and a preview stays short', async () => {
    await createManyTables(db.sequelize, 199, 60);
    let statements = 0;
    interceptSql(db.sequelize, (_sql, run) => (statements++, run()));
    const { client, errors } = await open(db.sequelize);
    expect(statements).toBeLessThan(20);
    const visit = async (path) => {
      statements = 0;
      return Object.assign(await client.get(path), { statements });
    };

    const home = await visit('/');
    expect([home.statements, home.texts('.index a').length]).toEqual([0, 200]);
    const found = await visit('/?model=fleet+NOTE');
    expect([found.statements, found.texts('.tile')]).toEqual([3, ['Fleet notes 0']]);
    expect((await visit('/?model=zzz')).words).toContain('No list has such a name');
    expect((await visit('/models/users')).statements).toBe(1);

    const record = await visit('/models/users/1');
    expect([record.statements, record.texts('.folded summary')]).toEqual([12, ['40 relations without rows']]);
    const more = record.$('section:contains(More relations) a:not(.button)');
    expect([record.texts('.card .badge').length, more.length]).toEqual([10, 10]);
    expect((await client.open(more.attr('href'))).words).toContain('First of');

    const preview = await client.get('/models/users/1/duplicate');
    expect(preview.texts('.tree > li > ul > li > .branch').length).toBe(20);
    expect(preview.texts('.tree > li > .folded > summary')).toEqual(['40 relations without rows']);
    expect(preview.words).toContain('Left behind: the rows of 43 more relations.');
    expect(preview.$('input[name="value.login"]').val()).toBe('ada');
    expect([preview.$('[name=relation][value="audit_notes.audit_filters"]').length, errors]).toEqual([1, []]);
    for (const { text } of [home, record, preview]) expect(text).not.toMatch(/\/clones|audit log|hunter2/i);
  });
});

onEachDialect((db) => {
  test('every page of unusual tables works or says why not, and shows no credential', async () => {
    const [isPostgres, isSqlite] = [db.dialect === 'postgres', db.dialect === 'sqlite'];
    const serial = isPostgres ? 'SERIAL' : isSqlite ? 'INTEGER' : 'INTEGER AUTO_INCREMENT';
    const [bytes, twoBytes] = isPostgres ? ['BYTEA', "'\\x00ff'"] : [isSqlite ? 'BLOB' : 'VARBINARY(2)', "X'00ff'"];
    const mood = isPostgres ? 'mood' : isSqlite ? 'TEXT' : "ENUM('calm', 'wild')";
    const ofBox = 'box_id INTEGER, FOREIGN KEY (box_id) REFERENCES boxes (id)';
    const extras = Array.from({ length: 8 }, (_, at) => `CREATE TABLE extra_${at} (id INTEGER PRIMARY KEY, ${ofBox})`);
    await runAll(db.sequelize, [
      ...(isPostgres ? ["CREATE TYPE mood AS ENUM ('calm', 'wild')"] : []),
      `CREATE TABLE boxes (id ${serial} PRIMARY KEY, name VARCHAR(20) NOT NULL, size INTEGER NOT NULL DEFAULT 3,
        twice INTEGER GENERATED ALWAYS AS (size * 2) STORED, sealed BOOLEAN NOT NULL DEFAULT TRUE,
        mood ${mood} DEFAULT 'wild'${isPostgres ? ", tags TEXT[] DEFAULT '{a}', span INTERVAL DEFAULT '1 day'" : ''})`,
      `CREATE TABLE remarks (body VARCHAR(20), ${ofBox})`,
      `CREATE TABLE django_session (session_key VARCHAR(40) PRIMARY KEY, session_data TEXT, ${ofBox})`,
      `CREATE TABLE tokens (id ${serial} PRIMARY KEY, value VARCHAR(40) NOT NULL, ${ofBox})`,
      'CREATE TABLE seats (line VARCHAR(5), place INTEGER, price INTEGER, PRIMARY KEY (line, place))',
      'CREATE TABLE big (id BIGINT PRIMARY KEY)',
      'CREATE TABLE rates (id DECIMAL(5, 2) PRIMARY KEY)',
      `CREATE TABLE chips (id ${bytes} PRIMARY KEY)`,
      "CREATE TABLE cars (id VARCHAR(9) DEFAULT 'made' PRIMARY KEY, seats INTEGER, plate VARCHAR(9) UNIQUE)",
      ...extras,
      "INSERT INTO boxes (name) VALUES ('Crate')",
      "INSERT INTO remarks VALUES ('Heavy', 1)",
      "INSERT INTO django_session VALUES ('hunter2', 'hunter2', 1)",
      "INSERT INTO tokens (value, box_id) VALUES ('hunter2', 1)",
      "INSERT INTO seats VALUES ('a,b', 1, 5)",
      'INSERT INTO big VALUES (9007199254740993)',
      'INSERT INTO rates VALUES (1.25)',
      `INSERT INTO chips VALUES (${twoBytes})`,
    ]);
    const { client, errors } = await open(db.sequelize);

    const pages = new Map([['/', undefined]]);
    for (const path of pages.keys()) {
      const page = await client.get(path);
      pages.set(path, page);
      expect([path, page.status]).toEqual([path, path === '/models/tokens/new' ? 409 : 200]);
      expect(page.text).not.toContain('hunter2');
      for (const { attribs } of page.$('main a[href^="/models/"]')) {
        if (!/[?]|extra_|files/.test(attribs.href) && !pages.has(attribs.href)) pages.set(attribs.href, undefined);
      }
    }
    const titles = ['big/9007199254740993', 'rates/1.25', 'chips/00ff', 'seats/a~cb%2C1'].map(
      (path) => pages.get(`/models/${path}`).texts('h1')[0],
    );
    expect(titles).toEqual(['Big 9007199254740993', 'Rate 1.25', 'Chip 00ff', 'Seat a,b, 1']);
    expect(pages.get('/models/boxes/1').texts('.folded summary')).toEqual(['8 relations without rows']);
    expect(pages.get('/models/tokens/new').words).toContain('A new token needs a hidden value');
    expect(pages.get('/models/remarks').words).toMatch(/has no primary key.*Heavy/);
    expect(pages.get('/models/django_session').words).toContain('Their primary key is hidden');
    expect((await client.get('/models/remarks?q=heav')).texts('tbody th')).toEqual(['Heavy']);
    for (const table of ['django_session', 'tokens'])
      expect((await client.get(`/models/${table}?q=hunter2`)).texts('tbody th')).toEqual([]);
    for (const path of ['django_session/hunter2', 'django_session/duplicate?id=hunter2', 'remarks/new'])
      expect((await client.get(`/models/${path}`)).words).toContain('can only be listed');

    const blank = pages.get('/models/boxes/new');
    expect(blank.texts('label').filter((label) => /required|Twice/.test(label))).toEqual(['Name (required)']);
    await client.formOn(blank).fill({ name: 'Tin' }).submit();
    await (await client.form('/models/boxes/2/edit')).fill({ size: 4 }).submit();
    await (await client.form('/models/cars/new')).fill({ plate: 'AB 1' }).submit();
    const select = (sql) => db.sequelize.query(sql, { type: 'SELECT' });
    expect(await select('SELECT twice, mood FROM boxes WHERE id = 2 AND sealed')).toEqual([{ twice: 8, mood: 'wild' }]);
    expect([(await client.get('/models/cars/made')).texts('h1'), errors]).toEqual([['AB 1'], []]);
  });
});
