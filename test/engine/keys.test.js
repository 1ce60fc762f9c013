const { DataTypes } = require('sequelize');
const { Cloner } = require('sequelize-cloner');
const { eachDialect } = require('../support/databases');
const { interceptSql } = require('../support/intercept');
const { copy, pluck } = require('./support/copy');
const { createNamed, define, openShelf, run } = require('./support/schema');

const UUID = /^[\da-f]{8}(-[\da-f]{4}){3}-[\da-f]{12}$/;

function defineBox(db, boxAttributes, itemAttributes) {
  const Box = define(db, 'Box', boxAttributes, { underscored: true });
  const Item = define(db, 'Item', itemAttributes, { underscored: true });
  Box.hasMany(Item, { as: 'items', foreignKey: 'boxId' });
  return { Box, Item };
}

/** Each page's name with its book's, read through the copy's own associations. */
async function contentsOf(shelf) {
  const books = await shelf.getBooks({ include: 'pages', order: ['id', ['pages', 'id']] });
  return books.flatMap((book) => book.pages.map((page) => `${book.name}: ${page.name}`));
}

const CONTENTS = ['atlas: map', 'atlas: index', 'novel: prologue'];

eachDialect((db) => {
  test('serial keys keep their order across parents, and the counter goes on after them', async () => {
    const { Page, shelf, relations } = await openShelf(db);
    await Page.create({ name: 'appendix', bookId: 1 });
    // An update moves the row to the end of a PostgreSQL table.
    await Page.update({ name: 'chart' }, { where: { id: 1 } });

    const { added } = await copy(shelf, { relations });
    expect(pluck(added.Page, 'name')).toEqual(['chart', 'index', 'prologue', 'appendix']);
    expect((await Page.create()).id).toBeGreaterThan(Number(added.Page.at(-1).id));
  });

  test("the key of a deleted row isn't given to a copy", async () => {
    const { Shelf, shelf } = await openShelf(db);
    await (await Shelf.create()).destroy();
    expect((await copy(shelf, { relations: [] })).clone.id).toBe(3);
  });

  test('UUID keys are new, with or without a default in the model', async () => {
    const id = { type: DataTypes.UUID, primaryKey: true };
    const { Box, Item } = defineBox(db, { id: { ...id, defaultValue: DataTypes.UUIDV4 } }, { id: { ...id } });
    await db.sequelize.sync();
    const box = await Box.create();
    const items = await Item.bulkCreate(['a', 'b'].map((name) => ({ id: crypto.randomUUID(), name, boxId: box.id })));

    const { clone, added, copyOf } = await copy(box, { relations: ['items'] });
    expect([clone.id, ...pluck(added.Item, 'id')]).toEqual(Array(3).fill(expect.stringMatching(UUID)));
    for (const { id, name } of items)
      expect(added.Item).toContainEqual({ id: copyOf(Item, id), name, boxId: clone.id });
  });

  test('a composite key takes its new parent and keeps its other part, and a shared key follows its owner', async () => {
    const part = () => ({ type: DataTypes.INTEGER, primaryKey: true });
    const { Box, Item } = defineBox(db, {}, { boxId: part(), slot: part() });
    const Label = define(db, 'Label', { boxId: part() });
    Box.hasOne(Label, { as: 'label', foreignKey: 'boxId' });
    await db.sequelize.sync();
    const box = await Box.create();
    const [item] = await Item.bulkCreate([4, 9].map((slot) => ({ boxId: 1, slot, name: `in ${slot}` })));
    await Label.create({ boxId: 1 });

    const { added, copyOf } = await copy(box, { relations: 'all' });
    expect(pluck(added.Item, 'boxId', 'slot', 'name')).toEqual([
      ['2', '4', 'in 4'],
      ['2', '9', 'in 9'],
    ]);
    expect([copyOf(Item, { boxId: 1, slot: 9 }), copyOf(Label, 1)]).toEqual([{ boxId: 2, slot: 9 }, 2]);

    const alone = await copy(item, { relations: [], set: { slot: 5 } });
    expect(alone.clone.get()).toEqual({ boxId: 1, slot: 5, name: 'in 4' });
    await expect(copy(item, { relations: [] })).rejects.toMatchObject({ code: 'unique_conflict', attribute: 'slot' });
  });

  test('a text key that is set, or that a hook chooses, is the key that children get', async () => {
    const { Box, Item } = defineBox(db, { id: { type: DataTypes.STRING(20), primaryKey: true } });
    await db.sequelize.sync();
    const box = await Box.create({ id: '007' });
    await Box.create({ id: '7' });
    await Item.bulkCreate([{ boxId: '007' }, { boxId: '7' }]);

    for (const [id, rules] of [
      ['008', { set: { id: '008' } }],
      ['009', { onCloning: (clone) => void (clone.id = '009') }],
    ]) {
      const { clone, added, copyOf } = await copy(box, { relations: ['items'], ...rules });
      expect([clone.id, copyOf(Box, '007'), pluck(added.Item, 'boxId')]).toEqual([id, id, [id]]);
    }
  });

  test('the rows of a table without a key are all copied, equal ones too', async () => {
    const { Box, Item } = defineBox(db);
    Item.removeAttribute('id');
    await db.sequelize.sync();
    const [box] = await createNamed(Box, ['ours', 'theirs']);
    await createNamed(Item, ['nail', 'nail', 'NAIL', 'screw', null], { boxId: 1 });
    await createNamed(Item, ['nail'], { boxId: 2 });

    const plain = await copy(box, { relations: ['items'] });
    expect(pluck(plain.added.Item, 'name').sort()).toEqual(['NAIL', 'nail', 'nail', null, 'screw']);
    expect(pluck(plain.added.Item, 'boxId')).toEqual(Array(5).fill('3'));
    const onCloning = jest.fn((clone) => void (clone.name = `${clone.name}!`));
    const hooked = await copy(box, { relations: { items: { onCloning } } });
    expect(pluck(hooked.added.Item, 'name').sort()).toEqual(['NAIL!', 'nail!', 'nail!', 'null!', 'screw!']);
    expect(onCloning).toHaveBeenCalledTimes(5);
  });

  test('keys past 2^53 are told apart, and the new ones are exact', async () => {
    const id = () => ({ id: { type: DataTypes.BIGINT, primaryKey: true, autoIncrement: true } });
    const { Box, Item } = defineBox(db, id(), id());
    await db.sequelize.sync();
    const key = (offset) => String(2n ** 53n + BigInt(offset));
    await run(
      db,
      `INSERT INTO boxes (id, name) VALUES (${key(0)}, 'other'), (${key(1)}, 'ours'), (${key(2)}, 'last')`,
      `INSERT INTO items (id, name, box_id) VALUES (${key(0)}, 'a', ${key(1)}), (${key(1)}, 'b', ${key(1)}), (${key(2)}, 'c', ${key(0)})`,
    );
    if (db.dialect === 'postgres')
      await run(db, `SELECT setval('boxes_id_seq', ${key(2)}), setval('items_id_seq', ${key(2)})`);
    // SQLite's driver would round the key of a record that is loaded.
    const box = Box.build({ id: key(1) }, { isNewRecord: false });

    const seen = [];
    const onCloned = (clone, source) => seen.push([source.id, clone.id, clone.boxId]);
    const { clone, added, copyOf } = await copy(box, { relations: { items: { onCloned } } });
    expect(added.Box).toEqual([{ id: key(3), name: 'ours' }]);
    expect(pluck(added.Item, 'id', 'name', 'boxId')).toEqual([
      [key(3), 'a', key(3)],
      [key(4), 'b', key(3)],
    ]);
    expect([clone.id, copyOf(Item, key(0)), copyOf(Item, BigInt(key(1)))]).toEqual([key(3), key(3), key(4)]);
    expect(seen).toEqual([
      [key(0), key(3), key(3)],
      [key(1), key(4), key(3)],
    ]);
  });
});

eachDialect((db) => {
  test('rows that others insert during a copy are never taken for its own', async () => {
    const { Book, shelf, relations } = await openShelf(db);
    const other = db.connect();
    const table = other.getQueryInterface().quoteIdentifier('Books');
    const pending = [];
    interceptSql(db.sequelize, async (_sql, run) => {
      pending.push(other.query(`INSERT INTO ${table} (name) VALUES ('intruder')`));
      // The insert may have to wait for a lock of the copy.
      await Promise.race([pending.at(-1), new Promise((resolve) => setTimeout(resolve, 20))]);
      return run();
    });

    const { clone, copyOf } = await new Cloner({ sequelize: db.sequelize }).duplicate(shelf, { relations });
    expect([await contentsOf(clone), (await Book.findByPk(copyOf(Book, 2))).name]).toEqual([CONTENTS, 'novel']);
    await Promise.all(pending);
  });
}, 'a server');

eachDialect((db) => {
  test('identity columns, falling sequences and keys that the database makes are all new', async () => {
    await run(
      db,
      'CREATE TABLE boxes (id INT GENERATED ALWAYS AS IDENTITY (START 10 INCREMENT 5) PRIMARY KEY, name TEXT)',
      `CREATE TABLE items (id UUID PRIMARY KEY DEFAULT md5(random()::text)::uuid, name TEXT, box_id INT REFERENCES boxes,
          ticket INT GENERATED BY DEFAULT AS IDENTITY (INCREMENT -1) UNIQUE)`,
      `INSERT INTO boxes (name) VALUES ('box')`,
      `INSERT INTO items (name, box_id) VALUES ('a', 10), ('b', 10)`,
    );
    const { Box } = defineBox(db, {}, { id: { type: DataTypes.UUID, primaryKey: true } });
    const { clone, added } = await copy(await Box.findByPk(10), { relations: ['items'] });
    expect([clone.id, pluck(added.Item, 'boxId'), pluck(added.Item, 'ticket').sort()]).toEqual([
      15,
      ['15', '15'],
      ['-3', '-4'],
    ]);
  });
}, 'postgres');

eachDialect((db) => {
  test('children find their parents under auto_increment_increment = 2', async () => {
    const { Book, shelf, relations } = await openShelf(db);
    const cloner = new Cloner({ sequelize: db.sequelize });
    await cloner.duplicate(shelf, { relations });
    const { clone, copyOf } = await db.sequelize.transaction(async (transaction) => {
      await db.sequelize.query('SET SESSION auto_increment_increment = 2', { transaction });
      return cloner.duplicate(shelf, { relations, transaction });
    });

    expect([copyOf(Book, 1) % 2, copyOf(Book, 2) - copyOf(Book, 1)]).toEqual([1, 2]);
    expect(await contentsOf(clone)).toEqual(CONTENTS);
  });
}, 'mysql or mariadb');
