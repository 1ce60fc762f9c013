const { DataTypes } = require('sequelize');
const { Cloner, DiskStorage, cloneable } = require('sequelize-cloner');
const { Database } = require('../../src/db/sessions/database');
const { gate } = require('../support/children');
const { eachDialect } = require('../support/databases');
const { keysOf, textOf, useFolders } = require('../support/stores');
const { blocked, codes, copy, define, failure, range, start, stored } = require('./support');

const { DATE, INTEGER, STRING, UUID, UUIDV4 } = DataTypes;
const folder = useFolders();

eachDialect((db) => {
  const model = (...args) => define(db.sequelize, ...args);

  test('children with random keys keep their order by createdAt', async () => {
    const List = cloneable(model('List'), { relations: ['notes'] });
    const attributes = { id: { type: UUID, primaryKey: true, defaultValue: UUIDV4 }, rank: INTEGER };
    const Note = model('Note', { ...attributes, createdAt: DATE(6), updatedAt: DATE(6) }, { timestamps: true });
    List.hasMany(Note, { as: 'notes', foreignKey: 'listId' });
    const cloner = await start(db.sequelize);
    const list = await List.create();
    await Note.bulkCreate(range(8, (rank) => ({ rank, listId: 1, createdAt: new Date(1e12 + rank * 250) })));
    const before = Date.now();
    await copy(cloner, list);
    const notes = await Note.findAll({ where: { listId: 2 }, order: ['createdAt', 'id'] });
    expect(notes.map(({ rank }) => rank)).toEqual(range(8));
    expect(notes.every(({ createdAt, updatedAt }) => +createdAt >= before && +createdAt === +updatedAt)).toBe(true);
    expect(notes[7].createdAt - notes[0].createdAt).toBe(7);
  });

  test('a code is never cut short to make room for a suffix', async () => {
    const Coupon = cloneable(model('Coupon', { secret: { type: STRING(10), unique: true } }));
    const cloner = await start(db.sequelize);
    const error = await blocked(cloner, await Coupon.create({ secret: 'k3Fz9QaB1x' }));
    expect([error.code, error.message]).toEqual([
      'unique_conflict',
      expect.stringContaining("unique: { secret: 'random' }"),
    ]);
    expect((await copy(cloner, await Coupon.create({ secret: 'A1' }))).clone.secret).toBe('A1 (copy)');
  });

  test('a name whose length is fixed takes the first number that fits', async () => {
    const Team = cloneable(model('Team', { name: { type: STRING(10), unique: true, validate: { len: [10, 10] } } }));
    const cloner = await start(db.sequelize);
    expect((await copy(cloner, await Team.create({ name: 'k (copy 2)' }))).clone.name).toBe('k (copy 3)');
  });

  test('a prefix or a suffix on a value that accessors encode is warned of, and the way out works', async () => {
    const name = {
      type: STRING,
      get() {
        return Buffer.from(this.getDataValue('name'), 'base64').toString();
      },
      set(value) {
        this.setDataValue('name', Buffer.from(value).toString('base64'));
      },
    };
    const Doc = cloneable(model('Doc', { name }));
    const Key = cloneable(model('Key', { name: { ...name, unique: true } }));
    const cloner = await start(db.sequelize);
    const doc = await Doc.create({ name: 'plan' });
    const { warnings } = await cloner.preview(doc, { transform: { name: { prepend: 'Copy of ' } } });
    expect(warnings).toMatchObject([
      { code: 'encoded_value', attribute: 'name', message: expect.stringContaining('onCloning') },
    ]);
    expect(codes((await cloner.preview(await Key.create({ name: 'a' }))).warnings)).toContain('encoded_value');
    const result = await copy(cloner, doc, {
      onCloning: (clone, source) => clone.set('name', `Copy of ${source.name}`),
    });
    expect([result.clone.name, result.warnings]).toEqual(['Copy of plan', []]);
  });

  test("a caller who changes the copy's key before their commit hears that it was committed", async () => {
    const Doc = cloneable(model('Doc', { name: STRING }));
    const cloner = await start(db.sequelize, { audit: true });
    await cloner.migrate();
    const heard = [];
    for (const event of ['committed', 'failed']) cloner.on(event, () => heard.push(event));
    const doc = await Doc.create();
    await db.sequelize.transaction(async (transaction) => {
      const { clone } = await cloner.duplicate(doc, { transaction });
      await Doc.update({ id: 50 }, { where: { id: clone.id }, transaction });
    });
    expect([heard, await stored(Doc, 'id')]).toEqual([['committed'], [1, 50]]);
  });

  test("a key function may choose the key of a crashed run's file, but not of any other", async () => {
    const Doc = cloneable(model('Doc', { file: STRING }), { files: { file: { key: () => 'new/a.txt' } } });
    const storage = new DiskStorage({ root: folder() });
    const cloner = await start(db.sequelize, { storage });
    const doc = await Doc.create({ file: 'a.txt' });
    await storage.write('a.txt', 'source');
    await storage.write('new/a.txt', 'left over');
    expect(await failure(cloner.duplicate(doc))).toMatchObject({ code: 'storage_failed' });

    const [table, files] = [{ name: 'Doc' }, [{ key: 'new/a.txt', item: 'new/a.txt', chosen: true }]];
    const manifest = {
      version: 1,
      token: 'crashed',
      createdAt: Date.now(),
      database: Database.of(db.sequelize).address,
      columns: [{ table, column: 'file', form: 'text', files }],
      witness: { table, columns: ['id'], key: [2], unrepeatable: false },
    };
    await storage.write('.sequelize-cloner/crashed.json', JSON.stringify(manifest));
    await new Cloner({ sequelize: db.sequelize, storage }).duplicate(doc);
    expect([await keysOf(storage), await textOf(storage, 'new/a.txt')]).toEqual([['a.txt', 'new/a.txt'], 'source']);
  });

  if (db.server === 'sqlite') return;

  test("a signal ends a copy whose hook waits, in a transaction of its own, for the copy's lock", async () => {
    const [Shelf, Book] = [model('Shelf', { touched: INTEGER }), cloneable(model('Book'))];
    Book.belongsTo(Shelf, { foreignKey: 'shelfId' });
    const cloner = await start(db.sequelize);
    const book = await Book.create({ shelfId: (await Shelf.create()).id });
    const [controller, ended] = [new AbortController(), gate()];
    Book.afterCreate(async () => {
      controller.abort();
      await db.sequelize.transaction((transaction) => Shelf.findByPk(1, { transaction, lock: true }));
      ended.open();
    });
    expect(await failure(cloner.duplicate(book, { hooks: true, signal: controller.signal }))).toMatchObject({
      code: 'aborted',
    });
    await ended;
    expect(await Book.count()).toBe(1);
  });
});
