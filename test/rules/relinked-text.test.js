// When the links in a text are rewritten, every other character of that text must stay as it is.
const { DataTypes } = require('sequelize');
const fc = require('fast-check');
const { eachDialect } = require('../support/databases');
const { copy, define, migrate, range, start, stored } = require('./support');

const notes = { references: { html: { model: 'Page', pattern: '/pages/{id}' } } };
const RULES = { relations: { pages: true, notes } };

eachDialect((db) => {
  /** A site with a page and a note for each text. A text is a function of `link`, which gives a page's address. */
  async function open(texts, html = DataTypes.TEXT) {
    const Site = define(db.sequelize, 'Site', { name: DataTypes.STRING });
    const [Page, Note] = [define(db.sequelize, 'Page'), define(db.sequelize, 'Note', { html })];
    Site.hasMany(Note, { as: 'notes', foreignKey: 'siteId' });
    Site.hasMany(Page, { as: 'pages', foreignKey: 'siteId' });
    const cloner = await start(db.sequelize);
    const site = await Site.create({});
    const linking = (ids) => texts.map((text) => text((at) => `/pages/${ids[at % ids.length]}`));
    await Page.bulkCreate(texts.map(() => ({ siteId: site.id })));
    await Note.bulkCreate(linking(range(texts.length, (at) => at + 1)).map((html) => ({ siteId: site.id, html })));

    async function expectRelinked() {
      const { clone } = await copy(cloner, site, RULES);
      const where = { siteId: clone.id };
      expect(await stored(Note, 'html', where)).toEqual(linking(await stored(Page, 'id', where)));
    }
    return { Note, cloner, site, expectRelinked };
  }

  const AWKWARD = [
    (link) => link(1),
    (link) => `🦉👩‍👩‍👧 é e\u0301 中 ${link(0)} 🦉`,
    (link) => `${link(2)} 🦉 "it's" \\ \n\t $1 ${link(3)}  `,
    () => '',
    () => null,
    () => '🦉 no link ',
  ];

  test.each([6, 600])('%i texts keep every other character around their links', async (count) => {
    const { expectRelinked } = await open(range(count, (at) => AWKWARD[at % AWKWARD.length]));
    await expectRelinked();
  });

  test('so do many texts of any characters', async () => {
    const words = fc.string({ unit: 'binary', maxLength: 8 }).filter((text) => !/[\0\uFFFD\uFDD0]/.test(text));
    const samples = fc.sample(fc.array(fc.tuple(words, fc.nat(), words), { maxLength: 3 }), { seed: 7, numRuns: 300 });
    const textOf = (parts) => (link) => parts.map(([before, at, after]) => `${before} ${link(at)} ${after}`).join('');
    await (await open(samples.map(textOf))).expectRelinked();
  });

  test('rows that all have the same link, and rows that have none', async () => {
    const { expectRelinked } = await open(range(60, () => (link) => `see ${link(0)}`));
    await expectRelinked();
    await db.sequelize.drop();
    await (await open(range(60, (at) => () => `/pages/none/${at}`))).expectRelinked();
  });

  test('a text that a hook has edited is relinked beside those that it has not', async () => {
    const { Note, cloner, site } = await open([(link) => `a ${link(1)}`, (link) => `b ${link(0)}`]);
    const onCloning = (note, source) => void (source.id === 1 && (note.html = `🦉 ${note.html}`));
    await copy(cloner, site, { relations: { pages: true, notes: { ...notes, onCloning } } });
    expect(await stored(Note, 'html', { siteId: 2 })).toEqual(['🦉 a /pages/4', 'b /pages/3']);
  });

  if (db.dialect === 'postgres') return;

  if (db.dialect !== 'sqlite') {
    test.each(['latin1', 'utf16'])('a column in %s', async (charset) => {
      const texts = range(60, (at) => (link) => `café ${link(at)} ü ${link(at + 1)} é`);
      await (await open(texts, `TEXT CHARACTER SET ${charset}`)).expectRelinked();
    });
    return;
  }

  test('a text with a NUL is relinked, and stray bytes in the same column stay bytes', async () => {
    const { Note, cloner, site } = await open(range(3, () => () => null));
    await migrate(
      db.sequelize,
      `UPDATE "Note" SET html = CAST(X'610062202f70616765732f32' AS TEXT) WHERE id = 1`,
      `UPDATE "Note" SET html = X'ff00fe' WHERE id = 2`,
      `UPDATE "Note" SET html = '/pages/1' WHERE id = 3`,
    );
    await copy(cloner, site, RULES);
    const { fn, col } = db.sequelize;
    const attributes = [
      [fn('typeof', col('html')), 'type'],
      [fn('hex', col('html')), 'bytes'],
    ];
    const hex = (text) => Buffer.from(text).toString('hex').toUpperCase();
    expect(await Note.findAll({ attributes, where: { siteId: 2 }, order: ['id'], raw: true })).toEqual([
      { type: 'text', bytes: hex('a\0b /pages/5') },
      { type: 'blob', bytes: 'FF00FE' },
      { type: 'text', bytes: hex('/pages/4') },
    ]);
  });
});
