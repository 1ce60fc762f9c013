const { DataTypes } = require('sequelize');
const { Cloner, DiskStorage, cloneable } = require('sequelize-cloner');
const { storedTables } = require('../engine/support/stored');
const { failure } = require('../rules/support');
const { eachDialect } = require('../support/databases');
const { interceptSql, interceptStorage } = require('../support/intercept');
const { keysOf, useFolders } = require('../support/stores');
const { secure, useRestrictedRole } = require('../undo/row-security');
const { startLog } = require('../undo/support');
const { contentsOf, openSchool, refresh } = require('./support');

const { JSON: JSON_TYPE, STRING, TEXT } = DataTypes;
const folder = useFolders();

function defineBook(sequelize, { paranoid = false, scan = {} } = {}) {
  const define = (name, attributes, options) =>
    sequelize.define(name, attributes, { freezeTableName: true, ...options });
  const Book = define('Book', { title: STRING });
  const Chapter = define('Chapter', { title: STRING }, { paranoid });
  const Page = define('Page', { title: STRING, scan: STRING, see: JSON_TYPE }, { paranoid, version: paranoid });
  const Note = define('Note', { body: TEXT, scan: STRING }, { paranoid });
  Book.hasMany(Chapter, { as: 'chapters', foreignKey: 'bookId', onDelete: 'CASCADE' });
  Chapter.hasMany(Page, { as: 'pages', foreignKey: 'chapterId', onDelete: 'CASCADE' });
  Note.belongsTo(Page, { foreignKey: 'pageId', onDelete: 'CASCADE' });
  cloneable(Book, { relations: ['chapters'] });
  cloneable(Chapter, { relations: ['pages'] });
  cloneable(Page, {
    files: { scan: { variants: ['{dir}/{stem}.small.{ext}'], ...scan } },
    references: { 'see[]': Page },
  });
  cloneable(Note, { files: ['scan'], references: { body: { model: Page, pattern: '/pages/{id}' } } });
  return { Book, Chapter, Page, Note };
}

/** Chapter 1 has the pages 1 and 2, and chapter 2 has page 3. Their copies are the chapters 3 and 4, and the pages 4 to 6. */
async function openBook(sequelize, options) {
  const models = defineBook(sequelize, options);
  const { Book, Chapter, Page } = models;
  const storage = new DiskStorage({ root: folder() });
  const cloner = await startLog(sequelize, { storage });
  const book = await Book.create({ title: 'Knots' });
  await Chapter.bulkCreate(['Basics', 'Advanced'].map((title) => ({ title, bookId: 1 })));
  await Page.bulkCreate([1, 1, 2].map((chapterId, at) => ({ title: `Page ${at + 1}`, chapterId })));
  await Page.update({ scan: 'reef.png' }, { where: { id: 1 } });
  for (const key of ['reef.png', 'reef.small.png']) await storage.write(key, key);
  const { clone } = await cloner.duplicate(book, { track: true });
  const ids = async (model) => (await model.findAll({ order: ['id'] })).map(({ id }) => id);
  const dropChapter = async () => {
    await Page.destroy({ where: { chapterId: 1 } });
    await Chapter.destroy({ where: { id: 1 } });
  };
  const { scan } = await Page.findByPk(4);
  return { ...models, cloner, storage, clone, scan, ids, dropChapter };
}

const conflict = (model, key, reason) => ({ model, key, attribute: null, reason });
const SOURCE_FILES = ['reef.png', 'reef.small.png'];

eachDialect((db) => {
  test('lost rows are deleted with their files and variants, and come back when the source has them again', async () => {
    const { cloner, clone, storage, Chapter, Page, ids } = await openBook(db.sequelize);
    const other = await db.sequelize.models.Book.create({ title: 'Drafts' });
    await Chapter.update({ bookId: other.id }, { where: { id: 1 } });
    const result = await refresh(cloner, clone);
    expect(result).toMatchObject({ deleted: { Chapter: 1, Page: 2 }, conflicts: [] });
    expect(result.changes).toContainEqual({ action: 'delete', model: 'Page', key: 4, sourceKey: 1, isConflict: false });
    expect([await ids(Chapter), await ids(Page)]).toEqual([
      [1, 2, 4],
      [1, 2, 3, 6],
    ]);
    expect(await keysOf(storage)).toEqual(SOURCE_FILES);

    await Chapter.update({ bookId: 1 }, { where: { id: 1 } });
    expect((await refresh(cloner, clone)).added).toEqual({ Chapter: 1, Page: 2 });
  });

  test('an edited row keeps its parent until the conflict is resolved for the source', async () => {
    const { cloner, clone, storage, Page, ids, dropChapter } = await openBook(db.sequelize);
    await db.sequelize.getQueryInterface().bulkUpdate('Page', { title: 'Ours' }, { id: 4 });
    await dropChapter();
    const conflicts = [conflict('Chapter', 3, 'in_use'), conflict('Page', 4, 'edited')];
    expect(await refresh(cloner, clone)).toMatchObject({ deleted: { Page: 1 }, conflicts });
    expect((await refresh(cloner, clone)).conflicts).toEqual(conflicts);
    const result = await refresh(cloner, clone, { conflicts: [{ model: 'Page', key: 4, take: 'source' }] });
    expect(result).toMatchObject({ deleted: { Chapter: 1, Page: 1 }, conflicts: [] });
    expect([await ids(Page), await keysOf(storage)]).toEqual([[3, 6], SOURCE_FILES]);
  });

  test.each([
    ['at once', []],
    ['after it was open', [undefined]],
  ])('a row that stays keeps its children and links, when its conflict is resolved %s', async (_when, earlier) => {
    const { Book, Chapter, Page } = defineBook(db.sequelize);
    const Tag = db.sequelize.define('Tag', {});
    Page.belongsToMany(Tag, { as: 'tags', through: 'PageTag', foreignKey: 'pageId' });
    cloneable(Page, { relations: ['tags'] });
    const { PageTag } = db.sequelize.models;
    const cloner = await startLog(db.sequelize);
    const [book, tag] = [await Book.create(), await Tag.create()];
    await Chapter.bulkCreate([{ bookId: 1 }, { bookId: 1 }]);
    for (const chapterId of [1, 1, 2, 2]) await (await Page.create({ chapterId })).addTag(tag);
    const { clone } = await cloner.duplicate(book, { track: true });
    await Chapter.update({ title: 'Ours' }, { where: { id: 3 } });
    await Page.update({ title: 'Ours' }, { where: { id: 7 } });
    await Chapter.destroy({ where: { bookId: 1 } });

    const open = [conflict('Chapter', 3, 'edited'), conflict('Chapter', 4, 'in_use'), conflict('Page', 7, 'edited')];
    for (const options of earlier) expect((await refresh(cloner, clone, options)).conflicts).toEqual(open);
    const resolved = await refresh(cloner, clone, { conflicts: [{ model: 'Chapter', key: 3, take: 'copy' }] });
    expect(resolved.conflicts).toEqual(open.slice(1));
    const linked = async () => (await PageTag.findAll({ order: ['pageId'] })).map(({ pageId }) => pageId);
    expect(await linked()).toEqual([5, 6, 7]);
    const { deleted } = await refresh(cloner, clone, { conflicts: 'source' });
    expect([deleted, await linked()]).toEqual([{ Chapter: 1, Page: 1, PageTag: 1 }, [5, 6]]);
  });

  test('a text that mentions an omitted, lost or never-copied row gives a warning', async () => {
    const { Book, Chapter, Page } = defineBook(db.sequelize);
    const link = { model: Page, pattern: '/pages/{id}' };
    cloneable(Page, { references: { title: link, 'see.text': link } });
    const cloner = await startLog(db.sequelize);
    const book = await Book.create();
    await Chapter.bulkCreate([{ bookId: 1 }, { bookId: 1 }]);
    const see = { text: '/pages/2', other: '/pages/2' };
    await Page.bulkCreate([
      { chapterId: 1, title: '/pages/3 /pages/22', see },
      { chapterId: 1 },
      { chapterId: 2, see: { other: '/pages/2' } },
    ]);
    const mentioned = ({ warnings }) =>
      warnings
        .filter(({ code, facts }) => code === 'left_out' && facts.reason === 'mentions_left_out')
        .map(({ facts }) => [facts.key, facts.attribute, facts.target.key]);
    const copied = await cloner.duplicate(book, { track: true, omit: { Page: [2] } });
    expect(mentioned(copied)).toEqual([[1, 'see', 2]]);

    await Page.update({ title: 'See /pages/2.' }, { where: { id: 1 } });
    expect(mentioned(await refresh(cloner, copied.clone))).toEqual([[1, 'title', 2]]);

    await Chapter.destroy({ where: { id: copied.copyOf(Chapter, 2) } });
    const below = await Page.create({ id: 20, chapterId: 2 });
    await Page.create({ id: 21, chapterId: 1, title: `/pages/1 /pages/2 /pages/3 /pages/${below.id}` });
    const result = await refresh(cloner, copied.clone);
    expect(mentioned(result)).toEqual([3, 20, 2].map((key) => [21, 'title', key]));
  });

  test('no option deletes a row that a key, a JSON value, a text or a table without a model references', async () => {
    const { cloner, clone, Page, Note, ids, dropChapter } = await openBook(db.sequelize);
    const queries = db.sequelize.getQueryInterface();
    const pageId = { type: DataTypes.INTEGER, references: { model: 'Page', key: 'id' }, onDelete: 'CASCADE' };
    await queries.createTable('likes', { pageId });
    await dropChapter();
    const conflicts = [conflict('Chapter', 3, 'in_use'), conflict('Page', 4, 'in_use')];
    const notes = () => Note.destroy({ where: {} });
    const see = (value) => Page.update({ see: value }, { where: { id: 6 } });
    for (const [use, release] of [
      [() => Note.create({ pageId: 4 }), notes],
      [() => Note.create({ body: 'See /pages/4, not /pages/55.' }), notes],
      [() => see([4]), () => see(null)],
      [() => queries.bulkInsert('likes', [{ pageId: 4 }]), () => {}],
    ]) {
      await use();
      expect((await refresh(cloner, clone, { conflicts: 'source' })).conflicts).toEqual(conflicts);
      expect(await ids(Page)).toEqual([3, 4, 6]);
      await release();
    }

    expect((await refresh(cloner, clone, { conflicts: 'copy' })).conflicts).toEqual([]);
    await queries.bulkDelete('likes', {});
    expect((await refresh(cloner, clone)).changes).toEqual([]);
    expect(await ids(Page)).toEqual([3, 4, 6]);
  });

  test('a reference that the refresh moves away is no use, unless the move can’t be made', async () => {
    const { cloner, clone, Chapter, Page, ids } = await openBook(db.sequelize);
    await Page.update({ see: [1] }, { where: { id: 3 } });
    await refresh(cloner, clone);
    await Page.update({ see: [] }, { where: { id: 3 } });
    await Page.update({ chapterId: 2 }, { where: { id: 2 } });
    await Chapter.destroy({ where: { id: 1 } });
    expect(await refresh(cloner, clone)).toMatchObject({ deleted: { Chapter: 1, Page: 1 }, conflicts: [] });
    expect(await Page.findByPk(5)).toMatchObject({ chapterId: 4 });

    const { id } = await Chapter.create({ title: 'Extras', bookId: 1 });
    await refresh(cloner, clone);
    await Chapter.destroy({ where: { title: 'Extras', bookId: clone.id } });
    await Page.update({ chapterId: id }, { where: { chapterId: 2 } });
    await Chapter.destroy({ where: { id: 2 } });
    expect((await refresh(cloner, clone)).conflicts).toContainEqual(conflict('Chapter', 4, 'in_use'));
    expect(await ids(Page)).toEqual([2, 3, 5, 6]);
  });

  test('paranoid rows are soft-deleted, keep their files, and come back when the source restores them', async () => {
    const { cloner, clone, storage, Chapter, Page, Note, ids, dropChapter } = await openBook(db.sequelize, {
      paranoid: true,
    });
    await (await Note.create({ pageId: 4 })).destroy();
    await dropChapter();
    const files = await keysOf(storage);
    expect(await refresh(cloner, clone)).toMatchObject({ deleted: { Chapter: 1, Page: 2 }, conflicts: [] });
    const page = await Page.findByPk(4, { paranoid: false });
    expect(page).toMatchObject({ deletedAt: expect.any(Date), version: 1, chapterId: 3 });
    expect(await keysOf(storage)).toEqual(files);
    expect((await refresh(cloner, clone)).changes).toEqual([]);

    await Chapter.restore({ where: { id: 1 } });
    await Page.restore({ where: { id: 1 } });
    expect((await refresh(cloner, clone)).added).toEqual({ Chapter: 1, Page: 1 });
    expect((await Chapter.findByPk(3, { include: 'pages' })).pages).toMatchObject([{ id: 4, version: 2 }]);
    expect(await keysOf(storage)).toEqual(files);

    // What an editor restores is not deleted again, and what an editor deletes is not restored.
    await Page.restore({ where: { id: 5 } });
    await Page.destroy({ where: { id: 4 } });
    expect(await refresh(cloner, clone)).toMatchObject({ conflicts: [conflict('Page', 5, 'edited')] });
    expect(await ids(Page)).toEqual([1, 3, 5, 6]);
  });

  test('a restored row gets its place and its links back, and is counted again', async () => {
    const before = ({ Lesson, Tag }) => {
      const through = db.sequelize.define('Topic', {}, { paranoid: true });
      Lesson.belongsToMany(Tag, { as: 'topics', through, foreignKey: 'lessonId', otherKey: 'tagId' });
    };
    const school = await openSchool(db.sequelize, folder(), { before });
    const { cloner, course, Section, Lesson } = school;
    const { Topic } = db.sequelize.models;
    await Topic.create({ lessonId: 3, tagId: 1 });
    const relations = { sections: { relations: { lessons: { relations: { topics: true } } } } };
    const { clone, copyOf } = await cloner.duplicate(course, { track: true, relations });
    await Topic.destroy({ where: { lessonId: 3 } });
    await Lesson.destroy({ where: { id: 3 } });
    await Section.update({ lessonCount: 2 }, { where: { id: 1 } });
    expect((await refresh(cloner, clone)).deleted).toEqual({ Lesson: 1, Topic: 1 });

    await Lesson.update({ sectionId: 2, position: 2, deletedAt: null }, { where: { id: 3 }, paranoid: false });
    await Topic.restore({ where: { lessonId: 3 } });
    await Section.update({ lessonCount: 2 }, { where: { id: 2 } });
    expect((await refresh(cloner, clone)).added).toEqual({ Lesson: 1, Topic: 1 });
    expect(await contentsOf(school, clone)).toEqual(await contentsOf(school, course));
    expect(await Topic.count({ where: { lessonId: copyOf(Lesson, 3) } })).toBe(1);
  });

  test('a parent stays if deleting it would cascade to soft-deleted rows', async () => {
    const { cloner, course, Section, Lesson } = await openSchool(db.sequelize, folder());
    const { clone, copyOf } = await cloner.duplicate(course, { track: true });
    await Section.destroy({ where: { id: 2 } });
    const result = await refresh(cloner, clone, { conflicts: 'source' });
    expect(result).toMatchObject({
      deleted: { Lesson: 1 },
      conflicts: [conflict('Section', copyOf(Section, 2), 'in_use')],
    });
    expect(await Lesson.findByPk(copyOf(Lesson, 4), { paranoid: false })).toMatchObject({
      deletedAt: expect.any(Date),
    });
  });

  test('a sweep deletes the given-up files of a committed refresh, and keeps those of one that was rolled back', async () => {
    const { cloner, clone, storage, Page, scan, dropChapter } = await openBook(db.sequelize);
    await storage.write('splice.png', 'splice');
    await Page.update({ scan: 'splice.png' }, { where: { id: 3 } });
    await dropChapter();
    const before = [await storedTables(db.sequelize), await keysOf(storage)];
    let isDown = true;
    interceptStorage(storage, (method, _args, run) =>
      method === 'delete' && isDown ? Promise.reject(new Error('down')) : run(),
    );
    const sweep = async () => {
      isDown = false;
      const result = await cloner.sweep({ olderThanMs: 0 });
      isDown = true;
      return result;
    };

    const stop = new AbortController();
    const onProgress = ({ phase }) => phase === 'committing' && stop.abort();
    expect((await failure(cloner.refresh(clone, { signal: stop.signal, onProgress }))).code).toBe('aborted');
    expect(await sweep()).toMatchObject({ files: 1, skipped: 0 });
    expect([await storedTables(db.sequelize), await keysOf(storage)]).toEqual(before);

    expect((await cloner.refresh(clone)).warnings).toContainEqual(expect.objectContaining({ code: 'cleanup_failed' }));
    expect(await keysOf(storage)).toContain(scan);
    expect(await sweep()).toMatchObject({ files: 2, skipped: 0 });
    expect(await keysOf(storage)).toEqual([...SOURCE_FILES, 'splice.png', (await Page.findByPk(6)).scan].sort());
  });
});

eachDialect((db) => {
  test.each([
    ['another row holds it', {}, ({ Note, scan }) => Note.create({ scan })],
    [
      'an editor has rewritten it',
      {},
      ({ storage, scan }) => storage.delete([scan]).then(() => storage.write(scan, 'a better scan')),
    ],
    ['it is shared with the source', { mode: 'share' }, () => {}],
  ])('the file of a deleted row stays if %s', async (_why, scan, act) => {
    const book = await openBook(db.sequelize, { scan });
    await act(book);
    await book.dropChapter();
    const files = await keysOf(book.storage);
    expect((await refresh(book.cloner, book.clone, { conflicts: 'source' })).deleted).toEqual({ Chapter: 1, Page: 2 });
    expect(await keysOf(book.storage)).toEqual(files);
  });

  test('the error for an unknown option offers no internal one', async () => {
    const { cloner, clone } = await openBook(db.sequelize);
    for (const name of ['colour', 'hiden', 'withold']) {
      const { message } = await failure(cloner.refresh(clone, { [name]: {} }));
      expect(message).toContain(`Unknown option "${name}"`);
      expect(message).not.toMatch(/hidden|withhold/);
    }
  });
}, 'any one database');

eachDialect((db) => {
  test('a reference that another transaction is adding keeps its row', async () => {
    const { cloner, clone, Note, dropChapter } = await openBook(db.sequelize);
    await dropChapter();
    const transaction = await db.sequelize.transaction();
    await Note.create({ pageId: 4 }, { transaction });
    let committed;
    // The commit comes once the refresh has begun, and so after its snapshot where it has one.
    interceptSql(db.sequelize, (sql, run) => {
      if (/FOR UPDATE/.test(sql) && /\WPage\W/.test(sql)) committed ??= transaction.commit();
      return run();
    });
    const { conflicts } = await cloner.refresh(clone);
    await committed;
    expect([conflicts.at(-1), await Note.count()]).toEqual([conflict('Page', 4, 'in_use'), 1]);
  });
}, 'a server');

eachDialect((db) => {
  const connect = useRestrictedRole(db);

  test('a refresh warns when row security may hide rows that reference a deleted one', async () => {
    const { clone, storage, dropChapter } = await openBook(db.sequelize);
    await secure(db.sequelize, 'Note', 'false');
    await dropChapter();
    const restricted = await connect();
    const { Book } = defineBook(restricted);
    const cloner = new Cloner({ sequelize: restricted, audit: true, storage });
    const files = await keysOf(storage);
    const { warnings } = await refresh(cloner, await Book.findByPk(clone.id));
    expect(warnings).toContainEqual(
      expect.objectContaining({ code: 'hidden_rows', message: expect.stringContaining('"Note"') }),
    );
    expect(await keysOf(storage)).toEqual(expect.arrayContaining(files));
  });
}, 'postgres');
