// MySQL assigns serial keys during the insert. A copy must find out which ones, whatever else happens in the table.
const { DataTypes } = require('sequelize');
const { Cloner } = require('sequelize-cloner');
const { eachDialect } = require('../support/databases');
const { insertsInto, interceptSql } = require('../support/intercept');
const { connectWith, useUsers } = require('./support/mysql');
const { define, run } = require('./support/schema');

const RULES = { relations: ['items', 'days'] };
const NAMES = ['a', 'b', 'c'];

/** A box with items, which have serial keys, and with a day, whose key only a lax mode takes. Box 2 is empty. */
function createTables(db, firstKey = 1n) {
  return run(
    connectWith(db, `sql_mode = ''`),
    'CREATE TABLE boxes (id SERIAL_KEY, name TEXT)',
    'CREATE TABLE items (id BIGINT PRIMARY KEY AUTO_INCREMENT, name TEXT, boxId INT, KEY (boxId))',
    'CREATE TABLE days (boxId INT, day DATE, name TEXT, PRIMARY KEY (boxId, day))',
    "INSERT INTO boxes (name) VALUES ('box'), ('empty')",
    `INSERT INTO items VALUES ${NAMES.map((name, at) => `(${firstKey + BigInt(at)}, '${name}', 1)`)}`,
    "INSERT INTO days VALUES (1, '0000-00-00', 'never')",
  );
}

async function open({ sequelize }) {
  const db = { sequelize };
  const key = (type) => ({ type, primaryKey: true });
  const Box = define(db, 'Box', {}, { tableName: 'boxes' });
  const Item = define(db, 'Item', { id: { ...key(DataTypes.BIGINT), autoIncrement: true } }, { tableName: 'items' });
  const Day = define(db, 'Day', { boxId: key(DataTypes.INTEGER), day: key(DataTypes.DATEONLY) }, { tableName: 'days' });
  Box.hasMany(Item, { as: 'items', foreignKey: 'boxId' });
  Box.hasMany(Day, { as: 'days', foreignKey: 'boxId' });
  const box = await Box.findByPk(1);
  const copy = (options) => new Cloner({ sequelize, ...options }).duplicate(box, RULES);
  const itemsOf = ({ id }) => Item.findAll({ where: { boxId: id }, order: ['id'], raw: true });
  return { Box, Item, copy, itemsOf };
}

eachDialect((db) => {
  const connectAs = useUsers(db);

  test('the copy that is returned holds its own attributes and nothing else', async () => {
    await createTables(db);
    const { copy } = await open(db);
    await copy();
    const { clone } = await copy();
    expect([clone.get(), clone.changed(), clone.previous()]).toEqual([{ id: 4, name: 'box' }, false, {}]);
  });

  test.each([
    ['that pass from 9 to 10', 6n, 'sql_mode = DEFAULT'],
    ['that pass 2^53', 2n ** 53n - 4n, 'sql_mode = DEFAULT'],
    ['with gaps', 1n, 'auto_increment_increment = 7'],
    ['under a strict mode and a short GROUP_CONCAT', 1n, `sql_mode = 'TRADITIONAL,ANSI', group_concat_max_len = 4`],
  ])('keys %s are those of the copies, at the first attempt', async (_, firstKey, settings) => {
    await createTables(db, firstKey);
    const { Item, copy, itemsOf } = await open(connectWith(db, settings));
    const { clone, copyOf } = await copy({ retries: 0 });
    const told = NAMES.map((name, at) => [String(copyOf(Item, firstKey + BigInt(at))), name]);
    expect(told).toEqual((await itemsOf(clone)).map(({ id, name }) => [String(id), name]));
  });

  test('rows that others add before and after the insert are not taken for copies', async () => {
    await createTables(db);
    const { Item, copy, itemsOf } = await open(db);
    const other = { ...db, sequelize: db.connect() };
    interceptSql(db.sequelize, async (sql, send) => {
      if (/^(INSERT|SELECT)/.test(sql)) await run(other, "INSERT INTO items (name, boxId) VALUES ('intruder', 2)");
      return send();
    });
    const { clone, copyOf } = await copy({ retries: 0 });
    const told = NAMES.map((name, at) => ({ id: copyOf(Item, at + 1), name, boxId: clone.id }));
    expect(told).toEqual(await itemsOf(clone));
  });

  test('an item that moves to another box just before its insert is not copied', async () => {
    await createTables(db);
    const { copy, itemsOf } = await open(db);
    const other = { ...db, sequelize: db.connect() };
    let moves = 0;
    interceptSql(db.sequelize, async (sql, send) => {
      if (insertsInto('items', sql) && moves++ === 0) await run(other, 'UPDATE items SET boxId = 2 WHERE id = 2');
      return send();
    });
    expect(await itemsOf((await copy()).clone)).toMatchObject([{ name: 'a' }, { name: 'c' }]);
  });

  test("a trigger that the user can't see, and that counts the keys down, fails the copy", async () => {
    await createTables(db, 100n);
    await run(db, 'CREATE TRIGGER rekey BEFORE INSERT ON items FOR EACH ROW SET NEW.id = 150 - ASCII(NEW.name)');
    const rights = 'SELECT, INSERT';
    const { Box, copy } = await open(await connectAs({ boxes: rights, items: rights, days: rights }));
    await expect(copy()).rejects.toMatchObject({ code: 'not_cloneable', model: 'Item' });
    expect(await Box.count()).toBe(2);
  });
}, 'mysql');
