const { DataTypes, Model } = require('sequelize');
const { cloneable } = require('sequelize-cloner');
const { onEachDialect, openCloner, serve } = require('./support/site');

const name = DataTypes.STRING;
const cascade = { foreignKey: 'shelfId', onDelete: 'CASCADE' };
const rowsOf = (page) => page.texts('.facts dt').map((label, at) => `${label} ${page.texts('.facts dd')[at]}`);

onEachDialect((db) => {
  const open = async (models, options) =>
    serve(await openCloner(db.sequelize, { audit: false }), { models, ...options });
  const keepingBooks = { authorize: (_actor, action, model) => action !== 'delete' || model.name !== 'Book' };

  test('a relation to a scoped model shows and offers only the rows in that scope', async () => {
    const scopes = { lent: { where: { isLent: true } } };
    const Shelf = db.sequelize.define('Shelf', { name });
    const columns = { name, isLent: DataTypes.BOOLEAN, shelfId: DataTypes.INTEGER };
    const Book = db.sequelize.define('Book', columns, { scopes, underscored: true });
    Shelf.hasMany(Book.scope('lent'), { as: 'lent', foreignKey: 'shelfId' });
    Shelf.belongsToMany(Book.scope('lent'), { as: 'wanted', through: 'Wish' });
    const { client } = await open([Shelf, Book]);
    await Shelf.create({ name: 'Top' });
    await Book.bulkCreate([
      { name: 'Emma', isLent: true, shelfId: 1 },
      { name: 'Ulysses', isLent: false, shelfId: 1 },
    ]);

    for (const path of ['', '/related/lent', '/edit']) {
      const { words } = await client.get(`/models/Shelf/1${path}`);
      expect([path, words.match(/Emma|Ulysses/g)]).toEqual([path, ['Emma']]);
    }
  });

  const order = { attribute: 'place', within: ['shelfId'] };
  test.each([
    ['their order rule', { ofBook: { order } }, 'Walden Emma Ulysses'],
    ["the relation's order rule", { ofShelf: { relations: { books: { order } } } }, 'Walden Emma Ulysses'],
    [
      'a default scope before the rule',
      { ofBook: { order }, defaultScope: { order: ['name'] } },
      'Emma Ulysses Walden',
    ],
    ['key where the position is hidden', { ofBook: { order }, hidden: ['place'] }, 'Ulysses Walden Emma'],
    ['key where the rule is faulty', { ofBook: { order: { attribute: 'rank' } } }, 'Ulysses Walden Emma'],
  ])("a record's children are listed by %s", async (_case, { ofShelf, ofBook, defaultScope = {}, hidden }, names) => {
    const Shelf = db.sequelize.define('Shelf', { name });
    const Book = db.sequelize.define('Book', { name, place: DataTypes.INTEGER }, { defaultScope, underscored: true });
    Shelf.hasMany(Book, { as: 'books', foreignKey: 'shelfId' });
    if (ofShelf) cloneable(Shelf, ofShelf);
    if (ofBook) cloneable(Book, ofBook);
    const { client } = await open([Shelf, { model: Book, hidden }]);
    await Shelf.create({ name: 'Top' });
    await Book.bulkCreate([
      { name: 'Ulysses', place: 3, shelfId: 1 },
      { name: 'Walden', place: 1, shelfId: 1 },
      { name: 'Emma', place: 2, shelfId: 1 },
    ]);

    for (const path of ['', '/related/books']) {
      const { words } = await client.get(`/models/Shelf/1${path}`);
      expect([path, [...new Set(words.match(/Emma|Ulysses|Walden/g))].join(' ')]).toEqual([path, names]);
    }
  });

  test.each([
    ['only the child declares', (Shelf, Book) => Book.belongsTo(Shelf, cascade)],
    ['a scope hides', (Shelf, Book) => Shelf.hasMany(Book, { ...cascade, scope: { name: 'Other' } })],
  ])('a cascade that %s is shown, and needs the permission', async (_case, associate) => {
    const [Shelf, Book] = ['Shelf', 'Book'].map((model) => db.sequelize.define(model, { name }));
    associate(Shelf, Book);
    const { client, cloner } = await open([Shelf, Book]);
    await Shelf.create({ name: 'Top' });
    await Book.create({ name: 'Emma', shelfId: 1 });
    expect(rowsOf(await client.get('/models/Shelf/1/delete'))).toEqual(['Books 1 Deleted too']);

    const { client: limited } = await serve(cloner, { models: [Shelf, Book], ...keepingBooks });
    const form = await limited.form('/models/Shelf/1/edit');
    form.action = '/admin/models/Shelf/1/delete';
    const refused = await form.send();
    expect([refused.status, refused.words]).toEqual([403, expect.stringContaining('would delete books too')]);
    expect(await Book.count()).toBe(1);
  });

  test('deleting the far side of a link says so, and each foreign key has one line', async () => {
    const [Shelf, Book, Tag] = ['Shelf', 'Book', 'Tag'].map((model) => db.sequelize.define(model, { name }));
    const Loan = db.sequelize.define('Loan', { name });
    Loan.removeAttribute('id');
    Loan.belongsTo(Shelf, cascade);
    Shelf.hasMany(Book, cascade);
    Book.belongsTo(Shelf, cascade);
    Book.belongsToMany(Tag, { through: 'BookTag' });
    const { client } = await open([Shelf, Book, Tag]);
    await Shelf.create({ name: 'Top' });
    await Loan.create({ name: 'To May', shelfId: 1 });
    await (await Book.create({ name: 'Emma', shelfId: 1 })).createTag({ name: 'Novel' });

    expect(rowsOf(await client.get('/models/Tag/1/delete'))).toEqual(['Books 1 Unlinked, and kept']);
    expect(rowsOf(await client.get('/models/Shelf/1/delete'))).toEqual(['Books 1 Deleted too', 'Loans 1 Deleted too']);
  });

  test('a subclass on the same table has the relations of its parent', async () => {
    class Shelf extends Model {}
    class Rack extends Shelf {}
    for (const model of [Shelf, Rack]) model.init({ name }, { sequelize: db.sequelize, tableName: 'shelves' });
    const Book = db.sequelize.define('Book', { name });
    Shelf.hasMany(Book, { ...cascade, as: 'books' });
    const { client } = await open([{ model: Rack, labels: { books: 'Stock' } }, Book], keepingBooks);
    await Rack.create({ name: 'Top' });
    await Book.create({ name: 'Emma', shelfId: 1 });

    expect((await client.get('/models/Rack/1')).words).toMatch(/Stock.*Emma/);
    expect((await client.get('/models/Rack/1/delete')).words).toContain('would delete books too');
  });
});
