const { DataTypes } = require('sequelize');
const { Cloner } = require('sequelize-cloner');
const { eachDialect } = require('../support/databases');
const { copy, pluck, without } = require('./support/copy');
const { connectWith } = require('./support/mysql');
const { define, run } = require('./support/schema');
const { storedRows } = require('./support/stored');

const { TEXT } = DataTypes;
const ALONE = { relations: [] };
/** The catalogue is printed in other ways under these. */
const MODES = ['STRICT_ALL_TABLES', 'ANSI,NO_BACKSLASH_ESCAPES'];

function defineItem(db, attributes) {
  return define(db, 'Item', attributes, { tableName: 'items' });
}

eachDialect((db) => {
  describe.each(MODES)('with the SQL mode %s', (mode) => {
    const inMode = () => connectWith(db, `sql_mode = '${mode}'`);
    // Without backslash escapes, MySQL itself can't open a table that has a quote in an expression.
    const quoted = db.server === 'mysql' && mode.includes('BACKSLASH') ? `'its'` : `'it''s'`;

    test('a unique index over a column generated from the deletion date counts live rows alone', async () => {
      await run(
        db,
        `CREATE TABLE items (id SERIAL_KEY, name VARCHAR(20), deletedAt DATETIME,
          live CHAR(1) AS (IF(deletedAt IS NULL, 'y', NULL)) VIRTUAL, UNIQUE (name, live))`,
        `INSERT INTO items (name, deletedAt) VALUES ('a', NULL), ('a (copy)', NOW()), ('a (copy 2)', NULL)`,
      );
      const item = await defineItem(inMode()).findByPk(1);
      expect((await copy(item, ALONE)).clone.name).toBe('a (copy)');
      expect((await copy(item, ALONE)).clone.name).toBe('a (copy 3)');
    });

    test("quotes, backslashes and emoji in a generated column's expression keep their meaning", async () => {
      await run(
        db,
        String.raw`CREATE TABLE items (id SERIAL_KEY, name VARCHAR(20), ${'`größe`'} VARCHAR(9) DEFAULT 'L',
          label VARCHAR(60) AS (CONCAT(name, ${quoted}, 'a\\b\n', '"é🦉', ${'`größe`'})) VIRTUAL, UNIQUE (label))
          CHARSET utf8mb4 COLLATE utf8mb4_bin`,
        `INSERT INTO items (name) VALUES ('a'), ('a (copy)')`,
      );
      const item = await defineItem(inMode()).findByPk(1);
      const { preview, clone } = await copy(item, ALONE);
      expect(clone.name).toBe('a (copy 2)');
      expect(JSON.stringify(preview.changes)).toContain('a (copy 2)');
    });

    test('"except" gives every kind of column the default that an insert gives it', async () => {
      const columns = {
        flag: [`BIT DEFAULT b'1'`, `b'0'`],
        mask: [`BIT(9) NOT NULL DEFAULT b'100000101'`, '3'],
        letters: [`VARBINARY(9) DEFAULT 'ab'`],
        bytes: [`VARBINARY(9) NOT NULL DEFAULT 0x00FF275C`],
        nothing: [`VARBINARY(9) DEFAULT ''`],
        padded: [`BINARY(4) NOT NULL DEFAULT 'ab'`],
        words: [String.raw`VARCHAR(20) NOT NULL DEFAULT 'it''s \\ é\n'`],
        emoji: [`VARCHAR(9) NOT NULL DEFAULT '🦉?'`],
        digits: [`VARCHAR(9) DEFAULT '0x6162'`],
        word: [`VARCHAR(9) DEFAULT 'NULL'`],
        western: [`VARCHAR(9) CHARSET latin1 DEFAULT 'é'`],
        choice: [`ENUM('x', ' DEFAULT ''no''', 'it''s') DEFAULT 'it''s'`],
        ratio: ['FLOAT DEFAULT 1.2345678', '2'],
        price: ['DECIMAL(30, 20) DEFAULT -0.12345678901234567891', '2'],
        moment: [`DATETIME(6) DEFAULT '2020-01-02 03:04:05.678901'`, 'NOW()'],
        phrase: [String.raw`VARCHAR(20) DEFAULT (CONCAT('é🦉', ${quoted}, '\\'))`],
        settings: [`JSON DEFAULT (JSON_OBJECT('a', ${quoted}))`, `'1'`],
      };
      const names = Object.keys(columns);
      await run(
        db,
        `CREATE TABLE items (id SERIAL_KEY, name TEXT, ${names.map((name) => `${name} ${columns[name][0]}`)}) CHARSET utf8mb4`,
        `INSERT INTO items (${names}) VALUES (${names.map((name) => columns[name][1] ?? `'x'`)})`,
        'INSERT INTO items () VALUES ()',
      );
      const Item = defineItem(inMode(), Object.fromEntries(names.map((name) => [name, TEXT])));
      const { before, added } = await copy(await Item.findByPk(1), { ...ALONE, except: names });
      expect(without(added.Item, 'id')).toEqual(without(before.Item.slice(1), 'id'));
    });

    test("a table that can't roll back is refused", async () => {
      await run(db, 'CREATE TABLE items (id SERIAL_KEY, name TEXT) ENGINE = MyISAM', 'INSERT INTO items () VALUES ()');
      const Item = defineItem(inMode());
      const { sequelize } = Item;
      const copying = new Cloner({ sequelize }).duplicate(await Item.findByPk(1), ALONE);
      await expect(copying).rejects.toMatchObject({ code: 'not_cloneable' });
      expect(await storedRows(Item)).toHaveLength(1);
    });
  });

  test('a second migration does nothing where the default character set makes every VARCHAR a VARBINARY', async () => {
    await run(db, 'CREATE TABLE sequelize_cloner_migrations (name VARCHAR(100) PRIMARY KEY) CHARACTER SET binary');
    const cloner = new Cloner({ sequelize: db.sequelize, audit: true });
    expect(await cloner.migrate()).toContain('001-audit-log');
    expect(await cloner.migrate()).toEqual([]);
  });

  if (db.server === 'mysql') {
    test('a unique index on an expression with quotes in it is asked about like any other', async () => {
      await run(
        db,
        String.raw`CREATE TABLE items (id SERIAL_KEY, name VARCHAR(20), UNIQUE ((CONCAT(name, 'é''\\'))))`,
        `INSERT INTO items (name) VALUES ('a'), ('a (copy)')`,
      );
      expect((await copy(await defineItem(db).findByPk(1), ALONE)).clone.name).toBe('a (copy 2)');
    });

    test("a unique index over a JSON list's items refuses the same items, and takes others", async () => {
      await run(
        db,
        `CREATE TABLE items (id SERIAL_KEY, name TEXT, codes JSON, UNIQUE ((CAST(codes AS UNSIGNED ARRAY))))`,
        `INSERT INTO items (codes) VALUES ('[1, 2]')`,
      );
      const item = await defineItem(db, { codes: DataTypes.JSON }).findByPk(1);
      await expect(copy(item, ALONE)).rejects.toMatchObject({ code: 'unique_conflict' });
      expect((await copy(item, { ...ALONE, set: { codes: [3] } })).clone.codes).toEqual([3]);
    });
  }

  if (db.server === 'mariadb') {
    const period = (type, more = '') =>
      `, since ${type} AS ROW START ${more}, until ${type} AS ROW END ${more}, PERIOD FOR SYSTEM_TIME (since, until)`;

    test.each([
      ['named period columns', period('TIMESTAMP(6)')],
      ['invisible ones', period('TIMESTAMP(6)', 'INVISIBLE')],
      ['transaction numbers in them', period('BIGINT UNSIGNED')],
      ['none', ''],
    ])('a versioned table with %s is copied, and its history holds no name back', async (_, columns) => {
      await run(
        db,
        `CREATE TABLE items (id SERIAL_KEY, name VARCHAR(20) UNIQUE, parentId INT ${columns}) WITH SYSTEM VERSIONING`,
        `INSERT INTO items (name, parentId) VALUES ('a (copy)', NULL), ('b', 1), ('c', 1)`,
        `UPDATE items SET name = 'a' WHERE id = 1`,
      );
      const Item = defineItem(db);
      Item.hasMany(Item, { as: 'parts', foreignKey: 'parentId' });
      const { clone, added } = await copy(await Item.findByPk(1), { relations: ['parts'] });
      expect(pluck(added.Item, 'name', 'parentId')).toEqual([
        ['a (copy)', null],
        ['b (copy)', String(clone.id)],
        ['c (copy)', String(clone.id)],
      ]);
    });
  }
}, 'mysql or mariadb');
