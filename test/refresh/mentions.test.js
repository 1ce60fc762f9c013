const { DataTypes } = require('sequelize');
const { DiskStorage, cloneable } = require('sequelize-cloner');
const { eachDialect } = require('../support/databases');
const { keysOf, textOf, useFolders } = require('../support/stores');
const { startLog } = require('../undo/support');
const { refresh } = require('./support');

const { JSON: JSON_TYPE, STRING, TEXT } = DataTypes;
const folder = useFolders();
const NOTHING = { added: {}, updated: {}, deleted: {}, warnings: [] };
const HELD = [{ facts: { reason: 'files_held', count: 1 } }];
const parsed = (value) => (typeof value === 'string' ? JSON.parse(value) : value);

/** Letter 1 mentions the file and the slug of its image 1. Their copies are letter 2 and image 2. */
async function openLetter(sequelize, { file = {}, inCall = false } = {}) {
  const attributes = { body: TEXT, teaser: STRING(100), cover: STRING, layout: JSON_TYPE };
  const Letter = sequelize.define('Letter', attributes, { version: true });
  const Image = sequelize.define('Image', { file: STRING, slug: { type: STRING(50), unique: true }, caption: TEXT });
  Letter.hasMany(Image, { as: 'images', foreignKey: 'letterId' });
  const patterns = ['/uploads/{file}', '[[{slug}]]'].map((pattern) => ({ model: Image, pattern }));
  const byFile = { model: Image, key: 'file' };
  const references = { body: patterns, teaser: patterns, cover: byFile, 'layout.files[]': byFile };
  cloneable(Letter, { relations: ['images'], ...(!inCall && { references }) });
  cloneable(Image, { files: { file }, references: { caption: patterns } });
  const storage = new DiskStorage({ root: folder() });
  const cloner = await startLog(sequelize, { storage });
  const put = async (key, text) => {
    await storage.delete([key]);
    await storage.write(key, Buffer.from(text));
  };
  await put('logo.png', 'logo');
  const body = '/uploads/logo.png [[logo]]';
  const letter = await Letter.create({ body, cover: 'logo.png', layout: { files: ['logo.png'] } });
  const image = await Image.create({ letterId: 1, file: 'logo.png', slug: 'logo' });
  const call = inCall && { references: { body: patterns.map((each) => ({ ...each, model: 'Image' })) } };
  const { clone } = await cloner.duplicate(letter, { track: true, ...call });
  const copy = await Image.findByPk(2);
  const refreshed = async (options) => {
    const result = await refresh(cloner, clone, options);
    expect(await refresh(cloner, clone)).toMatchObject({ ...NOTHING, conflicts: result.conflicts });
    await Promise.all([clone.reload(), Image.findByPk(2).then((found) => found && copy.reload())]);
    return result;
  };
  return { Letter, Image, cloner, storage, put, letter, image, clone, copy, refreshed };
}

eachDialect((db) => {
  test.each([
    ['a random key', {}],
    ['the key of a function', { key: (_, { name }) => `named/${name}` }],
  ])('mentions follow a file that gets %s, and a slug that gets a suffix', async (_, file) => {
    const { Image, storage, put, letter, image, clone, copy, refreshed } = await openLetter(db.sequelize, { file });
    const expectFollowed = async (text, end = '') => {
      expect(await textOf(storage, copy.file)).toBe(text);
      expect(clone).toMatchObject({
        body: `/uploads/${copy.file} [[${copy.slug}]]${end}`,
        cover: copy.file,
      });
      expect(parsed(clone.layout)).toEqual({ files: [copy.file] });
    };

    await put('logo.png', 'overwritten');
    await image.update({ slug: 'mark' });
    await Image.create({ letterId: 1, caption: 'Like /uploads/logo.png [[mark]]' });
    const { version } = clone;
    expect(await refreshed()).toMatchObject({ updated: { Letter: 1, Image: 1 }, conflicts: [], warnings: [{}] });
    await expectFollowed('overwritten');
    expect([copy.slug, clone.version]).toEqual(['mark-copy', version + 1]);
    expect((await Image.findByPk(4)).caption).toBe(`Like /uploads/${copy.file} [[mark-copy]]`);
    expect((await keysOf(storage)).sort()).toEqual([copy.file, 'logo.png'].sort());

    // The text doesn't count as edited, so the source's next change is no conflict.
    await put('new.png', 'renamed');
    await image.update({ file: 'new.png' });
    await letter.update({ body: '/uploads/new.png [[mark]]!' });
    expect(await refreshed()).toMatchObject({ conflicts: [], warnings: [] });
    await expectFollowed('renamed', '!');
    expect(await keysOf(storage)).toHaveLength(3);

    await put('last.png', 'last');
    await image.update({ file: 'last.png' });
    await letter.update({
      body: '/uploads/last.png [[mark]]!',
      cover: 'last.png',
      layout: { files: ['last.png'] },
    });
    expect(await refreshed()).toMatchObject({ conflicts: [], warnings: [] });
    await expectFollowed('last', '!');
  });

  test('only the mention is replaced in an edited text, which stays edited', async () => {
    const { put, letter, clone, copy, refreshed } = await openLetter(db.sequelize);
    await clone.update({ body: `Ours: /uploads/${copy.file}` });
    await put('logo.png', 'overwritten');
    expect(await refreshed()).toMatchObject({ conflicts: [], warnings: [] });
    expect(clone.body).toBe(`Ours: /uploads/${copy.file}`);

    await put('logo.png', 'overwritten again');
    await letter.update({ body: 'Theirs: /uploads/logo.png' });
    expect(await refreshed()).toMatchObject({ conflicts: [{ attribute: 'body' }], warnings: [] });
    expect(clone.body).toBe(`Ours: /uploads/${copy.file}`);
    await refreshed({ conflicts: 'source' });
    expect(clone.body).toBe(`Theirs: /uploads/${copy.file}`);
  });

  test('a file is kept for a text that has no room for the new key, and for a row outside the copy', async () => {
    const { Letter, storage, put, image, clone, copy, refreshed } = await openLetter(db.sequelize);
    const first = copy.file;
    const other = await Letter.create({ cover: first });
    await put('logo.png', 'overwritten');
    expect((await refreshed()).warnings).toMatchObject(HELD);
    expect([(await other.reload()).cover, await textOf(storage, first)]).toEqual([first, 'logo']);

    const second = copy.file;
    const teaser = `/uploads/${second} `.padEnd(100, '.');
    await clone.update({ teaser });
    await put('a-much-longer-name.png', 'renamed');
    await image.update({ file: 'a-much-longer-name.png' });
    expect((await refreshed()).warnings).toMatchObject(HELD);
    expect([clone.teaser, await textOf(storage, second)]).toEqual([teaser, 'overwritten']);
  });

  test("a deleted row's file is kept while a pattern of the call mentions it", async () => {
    const { storage, image, copy, refreshed } = await openLetter(db.sequelize, { inCall: true });
    await image.destroy();
    expect((await refreshed()).warnings).toMatchObject(HELD);
    expect(await textOf(storage, copy.file)).toBe('logo');
  });
});
