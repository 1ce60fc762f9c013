// Tables that do more than hold what they are given: triggers, heirs, deferred checks and narrow grants.
const { DataTypes } = require('sequelize');
const { Cloner } = require('sequelize-cloner');
const { eachDialect } = require('../support/databases');
const { statementsOf } = require('../rules/support');
const { copy, pluck } = require('./support/copy');
const { define, run } = require('./support/schema');

const RULES = { relations: ['items'] };
const BOXES = ['CREATE TABLE boxes (id SERIAL_KEY, name VARCHAR(20))', "INSERT INTO boxes (name) VALUES ('box')"];
const select = (db, sql) => db.sequelize.query(sql, { type: 'SELECT' });

function defineBoxes(db) {
  const Box = define(db, 'Box', {}, { tableName: 'boxes' });
  const Item = define(db, 'Item', {}, { tableName: 'items' });
  Box.hasMany(Item, { as: 'items', foreignKey: 'box_id' });
  return { Box, Item, cloner: new Cloner({ sequelize: db.sequelize }) };
}

const onPostgres = (table, body) => [
  `CREATE FUNCTION on_${table}() RETURNS trigger AS $f$ BEGIN ${body} END $f$ LANGUAGE plpgsql`,
  `CREATE TRIGGER on_${table} BEFORE INSERT ON ${table} FOR EACH ROW EXECUTE FUNCTION on_${table}()`,
];

eachDialect((db) => {
  test('a trigger that numbers rows without a key numbers the copies, and references follow', async () => {
    const next = '(SELECT n FROM (SELECT coalesce(max(id), 0) + 10 AS n FROM items) AS highest)';
    const trigger = {
      postgres: onPostgres('items', `IF NEW.id IS NULL THEN NEW.id := ${next}; END IF; RETURN NEW;`),
      sqlite: [
        `CREATE TRIGGER number AFTER INSERT ON items WHEN NEW.id IS NULL BEGIN UPDATE items SET id = ${next} WHERE rowid = NEW.rowid; END`,
      ],
    }[db.server] ?? [
      `CREATE TRIGGER number BEFORE INSERT ON items FOR EACH ROW SET NEW.id = coalesce(nullif(NEW.id, 0), ${next})`,
    ];
    await run(
      db,
      ...BOXES,
      'CREATE TABLE items (id INT PRIMARY KEY, box_id INT, name VARCHAR(20), after_id INT, FOREIGN KEY (after_id) REFERENCES items (id))',
      "INSERT INTO items VALUES (1, 1, 'a', NULL), (2, 1, 'b', 1), (3, 1, 'c', 2)",
      ...trigger,
    );
    const { added } = await copy(await defineBoxes(db).Box.findOne(), RULES);
    expect(pluck(added.Item, 'id', 'box_id', 'name', 'after_id')).toEqual([
      ['13', '2', 'a', null],
      ['23', '2', 'b', '13'],
      ['33', '2', 'c', '23'],
    ]);
  });

  if (!['postgres', 'sqlite'].includes(db.server)) return;

  test('a trigger that drops a row refuses the copy at the first attempt, with that cause', async () => {
    await run(
      db,
      ...BOXES,
      'CREATE TABLE items (id SERIAL_KEY, box_id INT, name TEXT)',
      "INSERT INTO items (box_id, name) VALUES (1, 'good'), (1, 'bad')",
      ...(db.server === 'postgres'
        ? onPostgres('items', "IF NEW.name = 'bad' THEN RETURN NULL; END IF; RETURN NEW;")
        : ["CREATE TRIGGER dropping BEFORE INSERT ON items WHEN NEW.name = 'bad' BEGIN SELECT RAISE(IGNORE); END"]),
    );
    const { Box, cloner } = defineBoxes(db);
    const refusal = { code: 'not_cloneable', model: 'Item', message: expect.stringContaining('trigger') };
    const statements = await statementsOf(db.sequelize, async () =>
      expect(cloner.duplicate(await Box.findOne(), RULES)).rejects.toMatchObject(refusal),
    );
    expect([statements.filter((sql) => /INTO "items"/.test(sql)).length, await Box.count()]).toEqual([1, 1]);
  });

  test('a deferred constraint refuses with the code that it has at once', async () => {
    await run(
      db,
      ...BOXES,
      'CREATE TABLE items (id SERIAL_KEY, name TEXT, box_id INT REFERENCES boxes, late_id INT REFERENCES boxes DEFERRABLE INITIALLY DEFERRED)',
      'INSERT INTO items (box_id) VALUES (1)',
    );
    const { cloner } = defineBoxes(db);
    const Item = define(db, 'Item', { box_id: DataTypes.INTEGER, late_id: DataTypes.INTEGER }, { tableName: 'items' });
    for (const set of [{ box_id: 99 }, { late_id: 99 }]) {
      const copying = cloner.duplicate(await Item.findOne(), { relations: [], set });
      await expect(copying).rejects.toMatchObject({ code: 'validation_failed' });
    }
  });
});

eachDialect((db) => {
  test.each(['IMMEDIATE', 'DEFERRED'])(
    'a ring of required one-to-one keys is copied when they are initially %s',
    async (when) => {
      const key = (table) => `INT NOT NULL UNIQUE REFERENCES ${table} DEFERRABLE INITIALLY ${when}`;
      await run(
        db,
        'CREATE TABLE boxes (id SERIAL_KEY, name TEXT)',
        `CREATE TABLE items (id SERIAL_KEY, name TEXT, box_id ${key('boxes')})`,
        `ALTER TABLE boxes ADD item_id ${key('items')}`,
        'BEGIN; SET CONSTRAINTS ALL DEFERRED; INSERT INTO boxes (item_id) VALUES (1); INSERT INTO items (box_id) VALUES (1); COMMIT',
      );
      const { added } = await copy(await defineBoxes(db).Box.findOne(), RULES);
      expect([pluck(added.Box, 'id', 'item_id'), pluck(added.Item, 'id', 'box_id')]).toEqual([
        [['2', '2']],
        [['2', '2']],
      ]);
    },
  );

  test("a row that lives in an heir of its model's table blocks the copy", async () => {
    await run(
      db,
      ...BOXES,
      'CREATE TABLE items (id SERIAL_KEY, box_id INT, name TEXT)',
      "INSERT INTO items (box_id, name) VALUES (1, 'plain')",
    );
    const { Box, cloner } = defineBoxes(db);
    await copy(await Box.findByPk(1), RULES);
    await run(
      db,
      'CREATE TABLE tools (weight INT) INHERITS (items)',
      "INSERT INTO tools (box_id, name) VALUES (1, 'saw')",
    );
    expect((await cloner.preview(await Box.findByPk(1), RULES)).blockers).toMatchObject([
      { code: 'not_cloneable', model: 'Item', key: 3, message: expect.stringContaining('"tools"') },
    ]);
    await copy(await Box.findByPk(2), RULES);
  });

  test('a trigger that routes rows to heirs routes the copies, unless it is disabled', async () => {
    await run(
      db,
      ...BOXES,
      'CREATE TABLE items (id SERIAL_KEY, box_id INT, name TEXT)',
      'CREATE TABLE items_2024 () INHERITS (items)',
      ...onPostgres('items', 'INSERT INTO items_2024 VALUES (NEW.*); RETURN NULL;'),
      "INSERT INTO items (box_id, name) VALUES (1, 'a'), (1, 'b')",
    );
    const { Box, cloner } = defineBoxes(db);
    const box = await Box.findOne();
    await copy(box, RULES);
    expect(pluck(await select(db, 'SELECT * FROM items_2024 WHERE box_id = 2 ORDER BY id'), 'name')).toEqual([
      'a',
      'b',
    ]);
    await run(db, 'ALTER TABLE items DISABLE TRIGGER on_items');
    await expect(cloner.duplicate(box, RULES)).rejects.toMatchObject({ code: 'not_cloneable', model: 'Item' });
  });

  test("a trigger's function that is replaced is seen at once", async () => {
    await run(
      db,
      ...BOXES,
      'CREATE TABLE items (id SERIAL_KEY, box_id INT, name TEXT)',
      'CREATE TABLE changes (name TEXT)',
      "INSERT INTO items (box_id, name) VALUES (1, 'a')",
      ...onPostgres('items', 'RETURN NEW;'),
    );
    const { Box, cloner } = defineBoxes(db);
    const advice = async () => (await cloner.preview(await Box.findOne(), RULES)).advice.map(({ code }) => code);
    expect(await advice()).toEqual([]);
    const [logging] = onPostgres('items', 'INSERT INTO changes VALUES (NEW.name); RETURN NEW;');
    await run(db, logging.replace('CREATE', 'CREATE OR REPLACE'));
    expect(await advice()).toEqual(['trigger']);
  });

  test('so is a rule that is added', async () => {
    await run(
      db,
      ...BOXES,
      'CREATE TABLE items (id SERIAL_KEY, box_id INT, name TEXT)',
      "INSERT INTO items (box_id, name) VALUES (1, 'a')",
    );
    const { Box, cloner } = defineBoxes(db);
    const box = await Box.findOne();
    await cloner.duplicate(box, RULES);
    await run(db, "CREATE RULE dropping AS ON INSERT TO items WHERE NEW.name = 'a' DO INSTEAD NOTHING");
    await expect(cloner.duplicate(box, RULES)).rejects.toMatchObject({ code: 'not_cloneable', model: 'Item' });
  });

  test('a key that only a partition declares is followed, also when it is added later', async () => {
    await run(
      db,
      ...BOXES,
      'CREATE TABLE items (id SERIAL, box_id INT, name TEXT, home_id INT, PRIMARY KEY (id, name)) PARTITION BY LIST (name)',
      'CREATE TABLE others PARTITION OF items DEFAULT',
      "INSERT INTO items (box_id, name, home_id) VALUES (1, 'a', 1)",
    );
    const box = await defineBoxes(db).Box.findOne();
    expect(pluck((await copy(box, RULES)).added.Item, 'home_id')).toEqual(['1']);
    await run(db, 'ALTER TABLE others ADD FOREIGN KEY (home_id) REFERENCES boxes');
    expect(pluck((await copy(box, RULES)).added.Item, 'home_id')).toEqual(['3']);
  });

  test('a role that may only select and insert copies rows with identity columns', async () => {
    const role = `${db.config.database}_role`;
    const identity = 'INT GENERATED ALWAYS AS IDENTITY PRIMARY KEY';
    await run(
      db,
      `CREATE TABLE boxes (id ${identity}, name TEXT)`,
      `CREATE TABLE items (id ${identity}, box_id INT REFERENCES boxes, name TEXT, after_id INT REFERENCES items)`,
      "INSERT INTO boxes (name) VALUES ('box')",
      "INSERT INTO items (box_id, name, after_id) VALUES (1, 'a', NULL), (1, 'b', 1), (1, 'c', 1)",
      `CREATE ROLE ${role} LOGIN PASSWORD 'test'; GRANT USAGE ON SCHEMA public TO ${role}; GRANT SELECT, INSERT ON boxes, items TO ${role}`,
    );
    const narrow = { sequelize: db.connect({ username: role, password: 'test' }) };
    try {
      const { added } = await copy(await defineBoxes(narrow).Box.findOne(), RULES);
      expect(pluck(added.Item, 'id', 'box_id', 'name', 'after_id')).toEqual([
        ['4', '2', 'a', null],
        ['5', '2', 'b', '4'],
        ['6', '2', 'c', '4'],
      ]);
    } finally {
      await narrow.sequelize.close();
      await run(db, `DROP OWNED BY ${role}; DROP ROLE ${role}`);
    }
  });

  test("a connection's quoting, time zone and float digits change nothing in a copy", async () => {
    const settings = "SET standard_conforming_strings = off; SET extra_float_digits = -3; SET TIME ZONE 'Asia/Kolkata'";
    const odd = { sequelize: db.connect({ hooks: { afterConnect: (connection) => connection.query(settings) } }) };
    await run(
      db,
      ...BOXES,
      `CREATE TABLE items (weight float8, box_id INT, name TEXT, note TEXT DEFAULT 'a\\b', at timestamptz, PRIMARY KEY (box_id, weight))`,
      `INSERT INTO items VALUES (0.1234567890123456, 1, 'O''\\x', 'x', '2024-03-31 01:30:00.123456+00'), (1, 1, 'other', 'x', NULL)`,
    );
    const { Box, cloner } = defineBoxes(odd);
    const Item = odd.sequelize.define(
      'Part',
      { name: DataTypes.TEXT, note: DataTypes.TEXT },
      { tableName: 'items', timestamps: false },
    );
    Item.removeAttribute('id');
    Box.hasMany(Item, { as: 'parts', foreignKey: 'box_id' });
    const parts = { where: { name: "O'\\x" }, transform: { name: { append: "\\'" } }, except: ['note'] };
    await cloner.duplicate(await Box.findOne(), { relations: { parts } });
    expect(await select(db, 'SELECT weight, name, note, at::text FROM items WHERE box_id = 2')).toEqual([
      { weight: 0.1234567890123456, name: "O'\\x\\'", note: 'a\\b', at: '2024-03-31 01:30:00.123456+00' },
    ]);
  });
}, 'postgres');
