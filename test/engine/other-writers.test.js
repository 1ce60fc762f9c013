const { DataTypes } = require('sequelize');
const { Cloner } = require('sequelize-cloner');
const { eachDialect } = require('../support/databases');
const { insertsInto, interceptSql } = require('../support/intercept');
const { createNamed, define, openShelf } = require('./support/schema');

eachDialect((db) => {
  test.each([
    ['by itself', (cloner, work) => work()],
    ["in the caller's transaction", (cloner, work) => cloner.transaction(work)],
  ])('20,000 children are copied at the first attempt %s, while others add rows to their table', async (_, around) => {
    const [List, Entry] = [define(db, 'List'), define(db, 'Entry')];
    List.hasMany(Entry, { as: 'entries', foreignKey: 'listId' });
    await db.sequelize.sync();
    await createNamed(List, ['busy', 'between', 'copied']);
    const names = Array.from({ length: 20_000 }, (_, at) => String(at));
    await createNamed(Entry, ['first'], { listId: 2 });
    await createNamed(Entry, names, { listId: 3 });

    const other = db.connect();
    const addRow = () => other.getQueryInterface().bulkInsert('Entries', [{ name: 'theirs', listId: 1 }]);
    let inserts = 0;
    interceptSql(db.sequelize, async (sql, run) => {
      if (!insertsInto('Entries', sql)) return run();
      inserts++;
      let isRunning = true;
      const running = run().finally(() => (isRunning = false));
      while (isRunning) await addRow();
      await addRow();
      return running;
    });
    const [cloner, list] = [new Cloner({ sequelize: db.sequelize, retries: 0 }), await List.findByPk(3)];
    // With the tables known, no read of the catalogue begins the copy's snapshot by chance.
    await cloner.preview(list, { relations: ['entries'] });
    const { clone, copyOf } = await around(cloner, (transaction) =>
      cloner.duplicate(list, { relations: ['entries'], transaction }),
    );

    const copies = await Entry.findAll({ where: { listId: clone.id }, order: ['id'], raw: true });
    expect([inserts, copies.map(({ name }) => name)]).toEqual([1, names]);
    expect(copies.filter(({ id }, at) => copyOf(Entry, at + 2) !== id)).toEqual([]);
  });

  test('a copy that is under way keeps nobody from adding children to another record', async () => {
    const { Shelf, Book, shelf, relations } = await openShelf(db);
    const next = await Shelf.create({ name: 'next' });
    const onCloned = () => Book.create({ name: 'theirs', shelfId: next.id }, { transaction: null });
    await new Cloner({ sequelize: db.sequelize }).duplicate(shelf, { relations, onCloned });
    expect(await Book.count({ where: { shelfId: next.id } })).toBe(1);
  });

  test.each([
    ['a number', { amount: 2 }],
    ['the case of a text', { name: 'ENTRY' }],
    ["a text's accent", { name: 'éntry' }],
    ['the spaces at the end of a text', { name: 'entry ' }],
    ['the case of a text in another character set', { code: 'A' }],
    ['a value to NULL', { amount: null }],
    ['JSON', { data: { a: 2, b: 'x' } }],
    ['the case of a text in JSON', { data: { a: 1, b: 'X' } }],
    ['the spaces at the end of a text in JSON', { data: { a: 1, b: 'x ' } }],
    ['a number to its digits in JSON', { data: { a: '1', b: 'x' } }],
    ['JSON to NULL', { data: null }],
  ])('a change of %s between the plan and the insert is in the whole copy, or in none of it', async (_, change) => {
    const code = db.dialect === 'postgres' ? DataTypes.TEXT : 'VARCHAR(5) CHARACTER SET latin1';
    const [List, Entry] = [
      define(db, 'List'),
      define(db, 'Entry', { code, amount: DataTypes.INTEGER, data: DataTypes.JSON }),
    ];
    List.hasMany(Entry, { as: 'entries', foreignKey: 'listId' });
    await db.sequelize.sync();
    const values = { name: 'entry', code: 'a', amount: 1, data: { a: 1, b: 'x' } };
    const list = await List.create({ name: 'before', entries: [values] }, { include: 'entries' });
    let isChanged = false;
    const options = {
      relations: ['entries'],
      async onCloning(copy, _source, { transaction }) {
        const { name, code, amount, data } = await Entry.findByPk(1, { transaction });
        copy.name = JSON.stringify({ name, code, amount, data });
        if (!isChanged) await Entry.update(change, { where: { id: 1 }, transaction: null });
        isChanged = true;
      },
    };

    const { clone } = await new Cloner({ sequelize: db.sequelize }).duplicate(list, options);
    expect(await clone.getEntries()).toMatchObject([JSON.parse(clone.name)]);
  });
}, 'a server');
