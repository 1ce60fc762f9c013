const { DataTypes } = require('sequelize');
const { Cloner, cloneable, DiskStorage } = require('sequelize-cloner');
const { createDatabase, eachDialect } = require('../support/databases');
const { handQueue } = require('../support/hand-queue');
const { useFolders } = require('../support/stores');
const { codes, copy, define, failure, range, start, statementsOf, stored } = require('./support');

const folder = useFolders();
const parsed = (value) => (typeof value === 'string' ? JSON.parse(value) : value);
const LINKS = { model: 'Page', pattern: '/pages/{id}' };

function defineSite(sequelize, rules) {
  const Site = define(sequelize, 'Site', { name: DataTypes.STRING });
  const Page = define(sequelize, 'Page', {
    slug: { type: DataTypes.STRING(60), unique: true },
    cover: DataTypes.STRING,
    html: DataTypes.TEXT,
    menu: DataTypes.JSON,
  });
  Site.hasMany(Page, { as: 'pages', foreignKey: 'siteId' });
  cloneable(Site, { relations: ['pages'] });
  cloneable(Page, rules);
  return { Site, Page };
}

eachDialect((db) => {
  /** A site whose pages have the keys 1, 2 and so on. */
  async function siteWith(pages, rules, options) {
    const models = defineSite(db.sequelize, rules);
    const cloner = await start(db.sequelize, options);
    const site = await models.Site.create({});
    await models.Page.bulkCreate(pages.map((page) => ({ siteId: site.id, ...page })));
    const copied = (attribute) => stored(models.Page, attribute, { siteId: 2 });
    return { ...models, cloner, site, copied };
  }

  test('a link in a text leads to the copy of its page, where the whole key matches and the page was copied', async () => {
    const html = (a, b) =>
      `<a href="/pages/${b}">$& /pages/${a}/pages/${b}-intro /pages/${b}.json, /pages/21 /pages/3 /pages/2x /pages/2.5 /pages/02 /pages/${a}.`;
    const { cloner, site, copied, Page } = await siteWith(
      [{ html: html(1, 2) }, { html: null }, { html: '/pages/1', siteId: null }],
      { references: { html: LINKS } },
    );
    const { warnings } = await copy(cloner, site);
    expect(await copied('html')).toEqual([html(4, 5), null]);
    expect(await stored(Page, 'html', { id: [1, 3] })).toEqual([html(1, 2), '/pages/1']);
    expect(warnings).toEqual([]);
  });

  test('several patterns are followed in one pass, with any attributes that the copy changes', async () => {
    const html = [
      LINKS,
      { model: 'Site', pattern: 'site:{id}' },
      { model: 'Page', pattern: '/s/{siteId}/{slug}' },
      { model: 'Page', pattern: '[[{slug}]]' },
    ];
    const { cloner, site, copied } = await siteWith(
      [
        { slug: 'a', html: 'site:1 website:1 /s/1/a /s/1/a-b /s/1/a-c /s/7/a [[a]] /s/1/caf%C3%A9 [[café]] /pages/3' },
        { slug: 'a-b' },
        { slug: 'café' },
      ],
      { references: { html }, unique: { slug: (slug) => `${slug}-2` } },
    );
    await copy(cloner, site);
    expect((await copied('html'))[0]).toBe(
      'site:2 website:1 /s/2/a-2 /s/2/a-b-2 /s/1/a-c /s/7/a [[a-2]] /s/2/caf%C3%A9-2 [[café-2]] /pages/6',
    );
  });

  test.each([
    ['a random key', true],
    ['a key that holds the new id', { key: (_key, { id, name }) => `pages/${id}/${name}` }],
  ])("a text that shows a file shows the copy's file, under %s", async (_, cover) => {
    const storage = new DiskStorage({ root: folder() });
    await storage.write('pics/old oak.jpg', 'oak');
    const html = (key) => `<img src="/files/${encodeURI(key)}"> /files/pics/old%20oak.jpg.webp`;
    const { cloner, site, copied } = await siteWith(
      [{ html: html('pics/old oak.jpg') }, { cover: 'pics/old oak.jpg' }],
      { files: { cover }, references: { html: { model: 'Page', pattern: '/files/{cover}' } } },
      { storage },
    );
    await copy(cloner, site);
    const [[text], [, key]] = await copied(['html', 'cover']);
    expect(key).not.toBe('pics/old oak.jpg');
    expect(text).toBe(html(key));
  });

  test('ids and links are found at any depth of JSON, and nothing else in it changes', async () => {
    const menu = (a, b) => [
      { page: a, rank: 1, sub: [{ page: b, sub: [{ page: String(a), text: `"é" /pages/${b}`, sub: [{ page: 9 }] }] }] },
      { note: '/pages/1', page: { page: b } },
    ];
    const { cloner, site, copied } = await siteWith([{ menu: menu(1, 2) }, { menu: { page: 1 } }], {
      references: { 'menu.**.page': 'Page', 'menu.**.**.text': LINKS },
    });
    await copy(cloner, site);
    expect((await copied('menu')).map(parsed)).toEqual([menu(3, 4), { page: 3 }]);
  });

  test('a pattern for a JSON attribute is for all its strings', async () => {
    const { cloner, site, copied } = await siteWith([{ menu: { a: ['/pages/1'], '/pages/1': 1 } }], {
      references: { menu: LINKS },
    });
    await copy(cloner, site);
    expect((await copied('menu')).map(parsed)).toEqual([{ a: ['/pages/2'], '/pages/1': 1 }]);
  });

  test("links follow the dictionary, and are rewritten after a transform but not in a value from 'set'", async () => {
    const { cloner, Page } = await siteWith([{ html: '/pages/1 /pages/2 [[b]]' }, { slug: 'b' }, { slug: 'c' }], {
      references: { html: [LINKS, { model: 'Page', pattern: '[[{slug}]]' }] },
    });
    const page = await Page.findByPk(1);
    const options = { dictionary: { Page: { 2: 3 } }, transform: { html: { append: '!' } } };
    expect(
      (await copy(cloner, page, { ...options, dictionary: Object.freeze({ Page: Object.freeze({ 2: 3 }) }) })).clone
        .html,
    ).toBe('/pages/4 /pages/3 [[c]]!');
    expect((await copy(cloner, page, { set: { html: '/pages/1' } })).clone.html).toBe('/pages/1');
  });

  test('patterns work in a profile, in a queued job and in another database', async () => {
    const references = { html: LINKS };
    const { site, copied, Page } = await siteWith([{ html: '/pages/2' }, {}], { profiles: { linked: { references } } });
    const queue = handQueue();
    const cloner = new Cloner({ sequelize: db.sequelize, audit: true, queue });
    await cloner.migrate();
    await cloner.work();
    await cloner.enqueue(site, { relations: { pages: { references: { html: [{ ...LINKS, model: Page }] } } } });
    await queue.deliver(queue.jobs[0]);
    expect(await copied('html')).toEqual(['/pages/4', null]);

    const other = await createDatabase({ name: 'sqlite-memory' });
    const to = other.connect();
    const there = defineSite(to, {});
    await to.sync();
    await there.Page.create({ id: 50 });
    await cloner.duplicate(site, { to, profile: 'linked' });
    expect(await stored(there.Page, 'html')).toEqual([null, '/pages/52', null]);
    await other.drop();
  });

  // Up to 200 children are found with their parent, which saves one more.
  test('the statements are as many for 900 linked pages as for 201, and no instance is loaded', async () => {
    const pages = (count, first) => range(count, (at) => ({ html: `/pages/${first + ((at + 1) % count)}` }));
    const { cloner, site, Site, Page } = await siteWith(pages(201, 1), { references: { html: LINKS } });
    const large = await Site.create({});
    await Page.bulkCreate(pages(900, 202).map((page) => ({ ...page, siteId: large.id })));
    await cloner.preview(site);
    await cloner.duplicate(site);
    const built = jest.spyOn(Page, 'bulkBuild');
    const few = await statementsOf(db.sequelize, () => cloner.duplicate(site));
    const many = await statementsOf(db.sequelize, () => cloner.duplicate(large));
    expect(many).toHaveLength(few.length);
    expect(built).not.toHaveBeenCalled();
    const rows = await stored(Page, ['id', 'html'], { siteId: await Site.max('id') });
    expect(rows.map(([, html]) => html)).toEqual(range(900, (at) => `/pages/${rows[(at + 1) % 900][0]}`));
  });

  test('a reference that nothing in the column can match is warned of', async () => {
    const { cloner, site, Page } = await siteWith([{ html: '<a href="/pages/1">', menu: [{ page: 1 }] }], {});
    const warningsFor = async (references) =>
      (await cloner.preview(site, { relations: { pages: { references } } })).warnings;
    expect(await warningsFor({ html: Page })).toMatchObject([
      {
        code: 'ignored_rule',
        model: 'Page',
        attribute: 'html',
        message: expect.stringContaining('{ model, pattern }'),
      },
    ]);
    expect(codes(await warningsFor({ menu: Page, 'html.page': Page }))).toEqual(['ignored_rule', 'ignored_rule']);
    await Page.create({ html: '1', siteId: site.id });
    expect(await warningsFor({ html: Page })).toMatchObject([{ message: expect.stringContaining('In some rows') }]);
    await Page.update({ html: '2' }, { where: { id: 1 } });
    expect(await warningsFor({ html: Page, 'menu[]': Page })).toEqual([]);
  });

  test('malformed paths and patterns are refused', async () => {
    const { cloner, Page } = await siteWith([{}], {});
    const page = await Page.findByPk(1);
    for (const [references, words] of [
      ...['menu..page', 'menu.', '.menu', 'menu[0].page', 'menu[.page', 'menu[]page', 'menu.***'].map((path) => [
        { [path]: Page },
        'malformed',
      ]),
      [{ html: { model: Page, pattern: '/pages/:id' } }, 'where the key stands'],
      [{ html: { model: Page, pattern: '/pages/{slog}' } }, 'Did you mean "slug"?'],
      [{ html: { ...LINKS, key: 'slug' } }, 'Unknown option "key"'],
      [{ html: [Page] }, 'Expected an object'],
      [{ html: { pattern: '{id}' } }, 'a model or its name'],
      [{ siteId: LINKS }, 'needs text'],
    ]) {
      const error = await failure(cloner.duplicate(page, { references }));
      expect(error).toMatchObject({ code: 'invalid_rules', message: expect.stringContaining(words) });
    }
    expect(await Page.count()).toBe(1);
  });

  if (db.dialect !== 'postgres') return;

  test('links are found in an array of texts, and by a UUID', async () => {
    const Note = define(db.sequelize, 'Note', {
      uuid: { type: DataTypes.UUID, primaryKey: true, defaultValue: DataTypes.UUIDV4 },
      lines: DataTypes.ARRAY(DataTypes.TEXT),
    });
    cloneable(Note, { references: { lines: { model: Note, pattern: '{id}' } } });
    const cloner = await start(db.sequelize);
    const note = await Note.create({});
    const lines = ({ uuid }) => [`see "${uuid}", twice`, null, `x${note.uuid}`, uuid];
    await note.update({ lines: lines(note) });
    const { clone } = await copy(cloner, note);
    expect(clone.lines).toEqual(lines(clone));
  });

  test('and in an item of 12 million characters', async () => {
    const Note = define(db.sequelize, 'Note', { lines: DataTypes.ARRAY(DataTypes.TEXT) });
    cloneable(Note, { references: { lines: { model: Note, pattern: '/notes/{id}' } } });
    const cloner = await start(db.sequelize);
    const words = 'so long '.repeat(1_500_000);
    const { clone } = await cloner.duplicate(await Note.create({ lines: [`${words}"/notes/1"`] }));
    expect(clone.lines.map((line) => line.replace(words, ''))).toEqual(['"/notes/2"']);
  });
});
