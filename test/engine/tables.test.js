const { randomBytes } = require('node:crypto');
const { DataTypes } = require('sequelize');
const { Cloner, cloneable } = require('sequelize-cloner');
const { eachDialect } = require('../support/databases');
const { copy, pluck, without } = require('./support/copy');
const { define, isMysql, run } = require('./support/schema');

const BOXES = ['CREATE TABLE boxes (id SERIAL_KEY, name TEXT)', `INSERT INTO boxes (name) VALUES ('box')`];

function defineBox(db, boxAttributes, itemAttributes) {
  const Box = define(db, 'Box', boxAttributes, { underscored: true });
  const Item = define(db, 'Item', itemAttributes, { underscored: true });
  Box.hasMany(Item, { as: 'items', foreignKey: 'boxId' });
  cloneable(Box, { relations: 'all' });
  return { Box, Item };
}

const keyOf = (type) => ({ type, primaryKey: true });

eachDialect((db) => {
  test('a table that has nothing but a key is copied, also when the key is 0', async () => {
    const { Box, Item } = defineBox(db);
    for (const model of [Box, Item]) model.removeAttribute('name');
    await db.sequelize.sync();
    await Box.create();
    await run(db, 'UPDATE boxes SET id = 0', 'INSERT INTO items (id, box_id) VALUES (-5, 0)');
    const { added } = await copy(await Box.findOne());
    expect(pluck(added.Item, 'boxId')).toEqual(pluck(added.Box, 'id'));
  });

  test('keys may be bytes, times, days, flags, decimals and enums', async () => {
    const { INTEGER, DATE, DATEONLY, BOOLEAN, DECIMAL, ENUM } = DataTypes;
    const bytes = db.dialect === 'postgres' ? 'BYTEA' : isMysql(db) ? 'VARBINARY(16)' : 'BLOB';
    const parts = {
      boxId: bytes,
      slot: INTEGER,
      at: DATE(6),
      day: DATEONLY,
      open: BOOLEAN,
      price: DECIMAL(9, 2),
      size: ENUM('s', 'm'),
    };
    const itemKey = Object.fromEntries(Object.entries(parts).map(([name, type]) => [name, keyOf(type)]));
    const { Box, Item } = defineBox(db, { id: { ...keyOf(bytes), defaultValue: () => randomBytes(16) } }, itemKey);
    await db.sequelize.sync();
    const [box] = await Box.bulkCreate([{}]);
    const shared = { boxId: box.id, slot: 1, day: '2020-01-01', open: true, price: 1.5, size: 'm' };
    await Item.bulkCreate([1, 2].map((ms) => ({ ...shared, at: new Date(1e12 + ms) })));

    const { before, added } = await copy(box, {
      relations: { items: { onCloning: (clone) => void (clone.name = 'seen') } },
    });
    expect(added.Item).toEqual(before.Item.map((item) => ({ ...item, boxId: added.Box[0].id, name: 'seen' })));
  });

  test('a composite foreign key follows the copy, whichever relation is listed first', async () => {
    await run(
      db,
      ...BOXES,
      'CREATE TABLE trays (box_id INT NOT NULL, slot INT NOT NULL, name TEXT, PRIMARY KEY (box_id, slot))',
      `CREATE TABLE items (id SERIAL_KEY, name TEXT, box_id INT NOT NULL, slot INT NOT NULL,
        FOREIGN KEY (box_id, slot) REFERENCES trays (box_id, slot))`,
      'INSERT INTO trays (box_id, slot) VALUES (1, 1), (1, 2)',
      'INSERT INTO items (box_id, slot) VALUES (1, 2), (1, 1)',
    );
    const { Box } = defineBox(db);
    const Tray = define(
      db,
      'Tray',
      { boxId: keyOf(DataTypes.INTEGER), slot: keyOf(DataTypes.INTEGER) },
      { underscored: true },
    );
    Box.hasMany(Tray, { as: 'trays', foreignKey: 'boxId' });
    const { added } = await copy(await Box.findOne(), { relations: ['items', 'trays'] });
    expect(pluck(added.Item, 'boxId', 'slot')).toEqual([
      ['2', '2'],
      ['2', '1'],
    ]);
  });

  test("a tree is written without breaking its table's check, or moving a time that updates itself", async () => {
    const seen = isMysql(db) ? 'TIMESTAMP NOT NULL DEFAULT CURRENT_TIMESTAMP ON UPDATE CURRENT_TIMESTAMP' : 'TEXT';
    await run(
      db,
      `CREATE TABLE folders (id SERIAL_KEY, name TEXT, parent_id INT, seen ${seen},
        CHECK (name = 'root' OR parent_id IS NOT NULL), FOREIGN KEY (parent_id) REFERENCES folders (id))`,
      `INSERT INTO folders (name, parent_id, seen) VALUES ('root', NULL, '2019-01-01'), ('a', 1, '2019-01-02'), ('b', 2, '2019-01-03')`,
    );
    const Folder = define(db, 'Folder', {}, { underscored: true });
    Folder.hasMany(Folder, { as: 'children', foreignKey: 'parentId' });
    cloneable(Folder, { relations: ['children'] });
    const { before, added } = await copy(await Folder.findByPk(1));
    expect(without(added.Folder, 'id', 'parentId')).toEqual(without(before.Folder, 'id', 'parentId'));
    expect(pluck(added.Folder, 'parentId')).toEqual([null, added.Folder[0].id, added.Folder[1].id]);
  });

  if (db.server === 'sqlite') {
    test("a column's second check keeps a ring's reference from being NULL meanwhile", async () => {
      await run(
        db,
        `CREATE TABLE folders (id INTEGER PRIMARY KEY, name TEXT CHECK (name <> '') CHECK (parent_id IS NOT NULL),
          parent_id INT REFERENCES folders (id))`,
        `INSERT INTO folders VALUES (1, 'a', 2), (2, 'b', 1)`,
      );
      const Folder = define(db, 'Folder', {}, { underscored: true });
      Folder.hasMany(Folder, { as: 'children', foreignKey: 'parentId' });
      const cloner = new Cloner({ sequelize: db.sequelize, audit: true });
      await cloner.migrate();
      cloneable(Folder, { relations: ['children'] });
      const { runId } = await cloner.duplicate(await Folder.findByPk(1));
      expect(await Folder.count()).toBe(4);
      await cloner.undo(runId);
      expect(await Folder.count()).toBe(2);
    });
  }

  test("the keys that a trigger makes in another table aren't taken for the copy's", async () => {
    const log = 'INSERT INTO history (what) VALUES (NEW.name);';
    const trigger = 'CREATE TRIGGER remember AFTER INSERT ON boxes FOR EACH ROW';
    await run(
      db,
      ...BOXES,
      'CREATE TABLE items (id SERIAL_KEY, name TEXT, box_id INT)',
      'CREATE TABLE history (id SERIAL_KEY, what TEXT)',
      'INSERT INTO items (box_id) VALUES (1)',
      'INSERT INTO history (id) VALUES (500)',
      ...(db.dialect === 'postgres'
        ? [
            `CREATE FUNCTION remember() RETURNS trigger AS 'BEGIN ${log} RETURN NEW; END' LANGUAGE plpgsql`,
            `${trigger} EXECUTE FUNCTION remember()`,
          ]
        : [`${trigger} BEGIN ${log} END`]),
    );
    const { clone, added } = await copy(await defineBox(db).Box.findOne());
    expect([clone.id, pluck(added.Item, 'boxId')]).toEqual([2, ['2']]);
  });
});

eachDialect((db) => {
  test('a partitioned table without a key is copied, although its partitions number their rows alike', async () => {
    await run(
      db,
      ...BOXES,
      'CREATE TABLE items (box_id INT, name TEXT) PARTITION BY LIST (name)',
      `CREATE TABLE nails PARTITION OF items FOR VALUES IN ('nail')`,
      'CREATE TABLE others PARTITION OF items DEFAULT',
      `INSERT INTO items VALUES (1, 'nail'), (1, 'bolt'), (7, 'nail'), (1, 'screw')`,
    );
    const { Box, Item } = defineBox(db);
    Item.removeAttribute('id');
    expect(pluck((await copy(await Box.findOne())).added.Item, 'name').sort()).toEqual(['bolt', 'nail', 'screw']);
  });
}, 'postgres');

eachDialect((db) => {
  test('children whose key matches only by the collation get the new key too', async () => {
    const { Box, Item } = defineBox(db, { id: keyOf(DataTypes.STRING(20)) });
    await db.sequelize.sync();
    const box = await Box.create({ id: 'Abc' });
    // MariaDB's default collation ignores trailing spaces, and MySQL's accents.
    await Item.bulkCreate([{ boxId: 'abc' }, { boxId: db.server === 'mysql' ? 'ÁBC' : 'ABC ' }]);
    expect(pluck((await copy(box, { set: { id: 'new' } })).added.Item, 'boxId')).toEqual(['new', 'new']);
  });
}, 'mysql or mariadb');

eachDialect((db) => {
  test("foreign keys of many rows aren't checked with a plan from when their table was small", async () => {
    const sequelize = db.connect({ pool: { max: 1 } });
    const [Box, Item] = ['Box', 'Item'].map((name) => define({ sequelize }, name));
    Box.hasMany(Item, { as: 'items', foreignKey: 'boxId' });
    await sequelize.sync();
    const box = await Box.create({});
    await sequelize.query('ANALYZE "Boxes"');
    for (let count = 0; count < 10; count++) await Item.create({ boxId: box.id });

    const cloner = new Cloner({ sequelize });
    const scanned = await cloner.transaction(async (transaction) => {
      await cloner.duplicateMany([box], { relations: ['items'], times: 2000, transaction });
      const sql = `SELECT pg_stat_get_xact_tuples_returned('"Boxes"'::regclass)::int AS count`;
      return (await sequelize.query(sql, { transaction, plain: true })).count;
    });
    expect(scanned).toBeLessThan(10_000);
  });
}, 'postgres');
