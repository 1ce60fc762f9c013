const { fromCatalogue, runAll } = require('./support/catalogue');
const { onEachDialect, serve } = require('./support/site');

onEachDialect((db) => {
  test('BINARY and VARBINARY values are shown, found and edited as text, and other bytes as digits', async () => {
    await runAll(db.sequelize, [
      'CREATE TABLE shelves (id BINARY(2) PRIMARY KEY, mark VARBINARY(4))',
      `CREATE TABLE notes (id INTEGER AUTO_INCREMENT PRIMARY KEY, title VARBINARY(12) NOT NULL UNIQUE, code BINARY(4),
        seal VARBINARY(4), shelf_id BINARY(2), FOREIGN KEY (shelf_id) REFERENCES shelves (id))`,
      "INSERT INTO shelves (id) VALUES (X'ff01'), ('ab')",
      "INSERT INTO notes VALUES (1, 'Zürich', 'ab', X'ff00', X'ff01'), (2, '0x41', NULL, NULL, NULL)",
    ]);
    const { cloner, models } = await fromCatalogue(db.sequelize);
    const { client } = await serve(cloner, { models });
    const names = async (path) => (await client.get(`/models/${path}`)).texts('tbody th');
    const stored = async (id) => {
      const sql = `SELECT title, code, seal, shelf_id FROM notes WHERE id = ${id}`;
      const [row] = await db.sequelize.query(sql, { type: 'SELECT' });
      return Object.values(row).map((bytes) => bytes.toString('hex'));
    };

    expect((await names('shelves')).sort()).toEqual(['Shelf ab', 'Shelf ff01']);
    for (const search of ['%C3%BCri', '0xff00']) expect(await names(`notes?q=${search}`)).toEqual(['Zürich']);
    const values = (await client.get('/models/notes/1')).texts('.facts dd');
    expect(values).toEqual(['Zürich', 'ab', '0xff00', 'Shelf ff01', '1']);
    expect((await client.get('/models/notes/2')).texts('.facts dd')[0]).toBe('0x30783431');

    const tooLong = await (await client.form('/models/notes/1/edit')).fill({ code: 'üüü' }).send();
    expect(tooLong.words).toContain('Use at most 4 bytes');
    await (await client.form('/models/notes/1/edit')).fill({ code: 'ü' }).submit();
    expect(await stored(1)).toEqual(['5ac3bc72696368', 'c3bc0000', 'ff00', 'ff01']);

    expect((await client.get('/models/shelves/ff01/duplicate')).texts('#notes li')).toContain(
      'Shelf ff01: ID “0xff01” is taken, and must be unique. Enter another value.',
    );
    expect((await client.get('/models/notes/1/duplicate')).words).toContain('Title “Zürich” is taken');
    const blocked = await client.form('/models/notes/1/duplicate');
    await blocked.fill({ title: 'Bern', seal: '0x00fe', shelf_id: '6162' }).submit();
    expect(await stored(3)).toEqual(['4265726e', 'c3bc0000', '00fe', '6162']);
  });

  test('a person without a name is called by the user name, and a taken pair names both of its parts', async () => {
    await runAll(db.sequelize, [
      'CREATE TABLE people (id INTEGER PRIMARY KEY, first_name TEXT, last_name TEXT, username TEXT)',
      "INSERT INTO people VALUES (1, '', NULL, 'ada'), (2, 'Bo', 'Ek', 'bo')",
      'CREATE TABLE seats (id INTEGER AUTO_INCREMENT PRIMARY KEY, line INTEGER, place INTEGER, UNIQUE (line, place))',
      'INSERT INTO seats VALUES (1, 2, 3)',
    ]);
    const { cloner, models } = await fromCatalogue(db.sequelize);
    const { client } = await serve(cloner, { models });
    expect((await client.get('/models/people')).texts('tbody th')).toEqual(['Bo Ek', 'ada']);
    expect((await client.get('/models/seats/1/duplicate')).words).toContain(
      'Place “3” is taken, and must be unique together with the line.',
    );
  });

  test('the preview says that a table has no transactions, and blames no relation', async () => {
    await runAll(db.sequelize, [
      'CREATE TABLE pings (id INTEGER AUTO_INCREMENT PRIMARY KEY) ENGINE = MEMORY',
      'INSERT INTO pings VALUES (1)',
    ]);
    const { cloner, models } = await fromCatalogue(db.sequelize);
    const { client } = await serve(cloner, { models });
    expect((await client.get('/models/pings/1/duplicate')).texts('#notes li')).toEqual([
      'Pings are stored in such a way that a failed copy could not be taken back. Ask a developer to change that.',
    ]);
  });
}, 'mysql or mariadb');
