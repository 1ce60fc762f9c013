const { DataTypes } = require('sequelize');
const { Cloner, cloneable } = require('sequelize-cloner');
const { eachDialect } = require('../support/databases');
const { addedRows, pluck } = require('./support/copy');
const { useUsers } = require('./support/mysql');
const { define, run } = require('./support/schema');
const { storedTables } = require('./support/stored');

const READ_AND_ADD = 'SELECT, INSERT';
const GRANTS = { Shelves: READ_AND_ADD, Books: READ_AND_ADD, Pages: READ_AND_ADD, Labelings: READ_AND_ADD };
const UUID_KEY = { type: DataTypes.UUID, primaryKey: true, defaultValue: DataTypes.UUIDV4 };

/** The user has no grant at all on the rooms that shelves stand in. */
function defineModels(db, bookKey) {
  const [Room, Label, Page] = ['Room', 'Label', 'Page'].map((name) => define(db, name));
  const Shelf = define(db, 'Shelf', { name: { type: DataTypes.STRING, unique: true } });
  const Book = define(db, 'Book', bookKey && { id: { ...bookKey } });
  Shelf.belongsTo(Room, { foreignKey: 'roomId' });
  Shelf.hasMany(Book, { as: 'books', foreignKey: 'shelfId' });
  Shelf.belongsToMany(Label, { as: 'labels', through: define(db, 'Labeling'), foreignKey: 'shelfId' });
  Book.hasMany(Page, { as: 'pages', foreignKey: 'bookId', constraints: false });
  Page.belongsTo(Page, { as: 'previous', foreignKey: 'previousId' });
  cloneable(Shelf, { relations: ['books', 'labels'] });
  cloneable(Book, { relations: ['pages'] });
  return db.sequelize.models;
}

eachDialect((db) => {
  const connectAs = useUsers(db);

  async function open({ bookKey, books = ['atlas', 'novel'] } = {}) {
    const { Room, Shelf, Book, Page } = defineModels(db, bookKey);
    await db.sequelize.sync();
    await Room.create();
    await Shelf.create({ name: 'top', roomId: 1, labels: [{}] }, { include: 'labels' });
    const [book] = await Book.bulkCreate(books.map((name) => ({ name, shelfId: 1 })));
    for (const previousId of [null, 1, 2]) await Page.create({ bookId: book.id, previousId });
    const app = await connectAs({ ...GRANTS, Labels: 'SELECT' });
    const shelf = await defineModels(app, bookKey).Shelf.findByPk(1);
    const before = await storedTables(db.sequelize);
    const added = async () => addedRows(before, await storedTables(db.sequelize));
    return { shelf, cloner: new Cloner({ sequelize: app.sequelize }), added };
  }

  test.each([
    ['by itself', (cloner, work) => work()],
    ["in the caller's transaction", (cloner, work) => cloner.transaction(work)],
  ])('a user who may only read and insert copies a graph with a chain in it %s', async (_, around) => {
    const { shelf, cloner, added } = await open();
    expect((await cloner.preview(shelf)).blockers).toEqual([]);
    await around(cloner, (transaction) => cloner.duplicate(shelf, { transaction, onCloned() {} }));

    const { Shelf, Book, Page, Labeling } = await added();
    expect(pluck(Shelf, 'name', 'roomId')).toEqual([['top (copy)', '1']]);
    expect(pluck([...Book, ...Labeling], 'shelfId')).toEqual(['2', '2', '2']);
    expect(pluck(Page, 'bookId', 'previousId')).toEqual([null, Page[0].id, Page[1].id].map((id) => [Book[0].id, id]));
  });

  describe("a trigger that replaces a child's key, and that the user can't see,", () => {
    const replaceKeys = (key) =>
      run(db, `CREATE TRIGGER rekey BEFORE INSERT ON Books FOR EACH ROW SET NEW.id = ${key}`);
    const NUMBER = '(SELECT MAX(id) + 100 FROM Books)';

    test.each([
      ['a UUID', { bookKey: UUID_KEY }, 'UUID()'],
      ['a number', {}, NUMBER],
      ['a number for a single row', { books: ['atlas'] }, NUMBER],
    ])('with %s leaves no orphan, also when it is made after the first copy', async (_, options, key) => {
      const { shelf, cloner, added } = await open(options);
      await cloner.duplicate(shelf);
      const afterFirst = await added();
      await replaceKeys(key);

      await expect(cloner.duplicate(shelf)).rejects.toMatchObject({ code: 'not_cloneable', model: 'Book' });
      const { sequelize } = shelf;
      await expect(new Cloner({ sequelize }).duplicate(shelf)).rejects.toThrow('trigger');
      expect(await added()).toEqual(afterFirst);
    });
  });
}, 'mysql or mariadb');
