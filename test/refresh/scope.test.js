const { DataTypes } = require('sequelize');
const { cloneable } = require('sequelize-cloner');
const { failure } = require('../rules/support');
const { eachDialect } = require('../support/databases');
const { startLog } = require('../undo/support');
const { refresh } = require('./support');

const scope = { Chapter: { tenant: 1 }, Page: { tenant: 1 }, Tag: { tenant: 1 } };
const SKIPPED = [
  ['soft-deleted', { deletedAt: new Date() }],
  ['filtered', { state: 'draft' }],
];

/** Book 1 has the chapters 1 and 2 and the tags 1 and 2. Its pages 1 and 2 are in chapter 1. */
async function openBook(sequelize) {
  const attributes = () => ({ tenant: DataTypes.INTEGER, state: DataTypes.STRING });
  const [Book, Chapter, Page, Tag] = ['Book', 'Chapter', 'Page', 'Tag'].map((name) =>
    sequelize.define(name, attributes(), { paranoid: true }),
  );
  Book.hasMany(Chapter, { as: 'chapters', foreignKey: 'bookId' });
  Book.hasMany(Page, { as: 'pages', foreignKey: 'bookId' });
  Book.belongsToMany(Tag, { as: 'tags', through: 'Tagging' });
  Chapter.hasMany(Page, { as: 'pages', foreignKey: { name: 'chapterId', allowNull: false } });
  const live = { where: { state: 'live' } };
  cloneable(Book, { relations: { chapters: live, pages: live, tags: { ...live, mode: 'copy' } } });
  cloneable(Chapter, { relations: { pages: live } });
  const cloner = await startLog(sequelize);
  const book = await Book.create();
  const row = { tenant: 1, state: 'live', bookId: 1, chapterId: 1 };
  for (const model of [Chapter, Page, Tag]) await model.bulkCreate([row, row]);
  await book.addTags([1, 2]);
  const hide = (model, id, values) => model.update({ tenant: 2, ...values }, { where: { id } });
  return { cloner, book, hide, Chapter, Page, Tag };
}

eachDialect((db) => {
  test.each(SKIPPED)('a %s row outside the scope neither blocks nor shows', async (_how, values) => {
    const { cloner, book, hide, Chapter, Page, Tag } = await openBook(db.sequelize);
    for (const model of [Chapter, Page, Tag]) await hide(model, 2, values);
    const previews = () => Promise.all([{}, { Page: [2] }].map((omit) => cloner.preview(book, { scope, omit })));
    const before = await previews();
    expect(before[0].blockers).toEqual([]);
    const { clone, counts } = await cloner.duplicate(book, { scope, track: true });
    expect(counts).toEqual({ Book: 1, Chapter: 1, Page: 1, Tag: 1, Tagging: 1 });

    await Page.destroy({ where: { id: 1 } });
    await book.removeTag(1);
    expect((await refresh(cloner, clone, { scope })).deleted).toEqual({ Page: 1, Tag: 1, Tagging: 1 });

    const withHidden = await previews();
    await book.removeTag(2);
    for (const model of [Page, Chapter, Tag]) await model.destroy({ where: { id: 2 }, force: true });
    expect(await previews()).toEqual(withHidden);
  });

  test.each(SKIPPED)('a %s row outside the scope blocks if it is tracked', async (_how, values) => {
    const { cloner, book, hide, Page, Tag } = await openBook(db.sequelize);
    const { clone } = await cloner.duplicate(book, { scope, track: true });
    for (const model of [Page, Tag]) {
      await hide(model, 2, values);
      expect(await cloner.previewRefresh(clone, { scope })).toMatchObject({
        blockers: [{ code: 'forbidden' }],
        changes: [],
      });
      await model.update({ tenant: 1 }, { where: { id: 2 }, paranoid: false });
    }
  });

  test.each(SKIPPED)('a %s row outside the scope blocks if a copied row needs it', async (_how, values) => {
    const { cloner, book, hide, Chapter } = await openBook(db.sequelize);
    await hide(Chapter, 1, values);
    expect(await failure(cloner.duplicate(book, { scope }))).toMatchObject({ code: 'forbidden', model: 'Chapter' });
  });

  test('omit gives the same answer for the key of a row outside the scope as for an unused one', async () => {
    const { cloner, book, hide, Page } = await openBook(db.sequelize);
    await hide(Page, 2);
    for (const key of [2, 99])
      expect((await failure(cloner.duplicate(book, { scope, omit: { Page: [key] } }))).code).toBe('forbidden');
  });
});
