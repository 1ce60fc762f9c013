const { DataTypes, Op } = require('sequelize');
const { Cloner } = require('sequelize-cloner');
const { eachDialect } = require('../support/databases');
const { insertsInto, interceptSql } = require('../support/intercept');
const { createNamed, define, openShelf, run } = require('./support/schema');

/** Gives a function that runs some work, and gives its result with the number of statements that read rows of `table`. */
function watchReads(db, table) {
  let reads = 0;
  interceptSql(db.sequelize, (sql, send) => {
    if (/^(WITH|SELECT)/.test(sql) && new RegExp(`FROM \\W${table}\\W AS \\W`).test(sql)) reads++;
    return send();
  });
  return async (work) => {
    reads = 0;
    return { ...(await work()), reads };
  };
}

eachDialect((db) => {
  const copy = (record, options) => new Cloner({ sequelize: db.sequelize }).duplicate(record, options);

  test.each([
    ['UUIDs', () => ({ type: DataTypes.UUID, defaultValue: DataTypes.UUIDV4 }), () => undefined],
    ['beyond 2^53', () => ({ type: DataTypes.BIGINT, autoIncrement: true }), (n) => `900719925474099${n}`],
  ])('one statement finds a small tree whose keys are %s, and none of its neighbour', async (_, key, keyOf) => {
    const [Shelf, Book, Page] = ['Shelf', 'Book', 'Page'].map((name) =>
      define(db, name, { id: { ...key(), primaryKey: true } }, { timestamps: true }),
    );
    Shelf.hasMany(Book, { as: 'books', foreignKey: 'shelfId' });
    Book.hasMany(Page, { as: 'pages', foreignKey: 'bookId' });
    await db.sequelize.sync();
    const shelves = [];
    for (const n of [2, 3]) {
      const { id: shelfId } = (shelves[n] = await Shelf.create());
      const id = keyOf(n) ?? crypto.randomUUID();
      await Book.create({ id, shelfId });
      await createNamed(Page, [`first of ${n}`, `second of ${n}`], { bookId: id });
    }
    const found = [];
    interceptSql(db.sequelize, (sql, send) => {
      found.push(...(sql.match(/FROM \W(Books|Pages)\W AS \W/g)?.length === 2 ? ['both'] : []));
      return send();
    });

    const counting = watchReads(db, 'Pages');
    const { counts, reads } = await counting(() =>
      copy(shelves[3], { relations: { books: { relations: ['pages'] } } }),
    );
    expect({ counts, reads, found }).toEqual({ counts: { Shelf: 1, Book: 1, Page: 2 }, reads: 1, found: ['both'] });
    const names = (await Page.findAll()).map(({ name }) => name).sort();
    expect(names).toEqual(['first of 2', 'first of 3', 'first of 3', 'second of 2', 'second of 3', 'second of 3']);
  });

  test.each([
    [200, 1],
    [201, 2],
  ])('below %i books every page is found, in %i reads', async (books, expected) => {
    const { Book, Page, shelf, relations } = await openShelf(db);
    await createNamed(Book, Array(books - 2).fill('more'), { shelfId: 1 });
    await Page.create({ bookId: books });
    const { counts, reads } = await watchReads(db, 'Pages')(() => copy(shelf, { relations }));
    expect([counts, reads]).toEqual([{ Shelf: 1, Book: books, Page: 4 }, expected]);
  });

  test.each([
    ['where', { where: { name: { [Op.ne]: 'atlas' } } }],
    ['filter', { filter: ({ name }) => name !== 'atlas' }],
  ])('the pages of a book that `%s` leaves out stay behind', async (_, rule) => {
    const { shelf } = await openShelf(db);
    const { counts } = await copy(shelf, { relations: { books: { ...rule, relations: ['pages'] } } });
    expect(counts).toEqual({ Shelf: 1, Book: 1, Page: 1 });
  });

  test('a row that a `filter` adds further down is copied', async () => {
    const { Page, shelf } = await openShelf(db);
    const filter = async ({ id }, { transaction }) => Boolean(await Page.create({ bookId: id }, { transaction }));
    const { counts } = await copy(shelf, { relations: { books: { filter, relations: ['pages'] } } });
    expect(counts).toEqual({ Shelf: 1, Book: 2, Page: 5 });
  });

  test('a missing table that no row leads to is no obstacle', async () => {
    const { Shelf, Page, relations } = await openShelf(db);
    await Page.drop();
    expect((await copy(await Shelf.create(), { relations })).counts).toEqual({ Shelf: 1 });
  });
}, 'a server');

eachDialect((db) => {
  test('a change to the last table after the search is in the whole copy, or in none of it', async () => {
    const { Book, Page, shelf, relations } = await openShelf(db);
    const other = { ...db, sequelize: db.connect() };
    let [isChanged, inserts] = [false, 0];
    interceptSql(db.sequelize, async (sql, send) => {
      const result = await send();
      if (insertsInto('Pages', sql)) inserts++;
      if (isChanged || !sql.includes('`Pages` AS `Page`')) return result;
      isChanged = true;
      await run(other, "UPDATE Pages SET bookId = 2, name = 'moved' WHERE id = 1");
      return result;
    });

    const { copyOf } = await new Cloner({ sequelize: db.sequelize }).duplicate(shelf, { relations });
    // The comparison follows the inserts, so the first attempt is written and then rolled back.
    expect([isChanged, inserts]).toEqual([true, 2]);
    expect(await Page.findByPk(copyOf(Page, 1))).toMatchObject({ name: 'moved', bookId: copyOf(Book, 2) });
  });
}, 'mysql');
