const { randomBytes } = require('node:crypto');
const { DataTypes } = require('sequelize');
const { Cloner, cloneable } = require('sequelize-cloner');
const { eachDialect } = require('../support/databases');
const { blocked, codes, copy, define, failure, migrate, range, start, statementsOf, stored } = require('./support');

const { BOOLEAN, INTEGER, STRING, UUID, UUIDV4 } = DataTypes;

eachDialect((db) => {
  const isMysql = ['mysql', 'mariadb'].includes(db.dialect);
  const index = (table, parts, rest = '') =>
    migrate(db.sequelize, `CREATE UNIQUE INDEX "u_${randomBytes(4).toString('hex')}" ON "${table}" (${parts}) ${rest}`);

  /** The model knows nothing of its indexes, as when a migration made them. */
  async function open(attributes, uniques, values, { options, cloner: settings } = {}) {
    const Page = cloneable(define(db.sequelize, 'Page', attributes, options));
    const cloner = await start(db.sequelize, settings);
    for (const parts of uniques) await index('Page', parts);
    const page = await Page.create(values);
    return {
      Page,
      cloner,
      page,
      again: async (record = page, rules = {}) => (await copy(cloner, record, rules)).clone,
    };
  }

  async function openSite(parts, names) {
    const Site = define(db.sequelize, 'Site');
    const Page = cloneable(define(db.sequelize, 'Page', { name: STRING(30), position: INTEGER }));
    Site.hasMany(Page, { as: 'pages', foreignKey: 'siteId' });
    cloneable(Site, { relations: ['pages'] });
    const cloner = await start(db.sequelize);
    await index('Page', parts);
    const site = await Site.create();
    await Page.bulkCreate(names.map((name, position) => ({ name, position, siteId: 1 })));
    const namesIn = ({ clone }) => stored(Page, 'name', { siteId: clone.id });
    return { Site, Page, cloner, site, page: await Page.findByPk(1), namesIn };
  }

  /** MariaDB has neither expression nor partial indexes. Apps index a generated column instead. */
  async function indexWhere(expression, type, condition) {
    if (!isMysql) return index('Page', expression, condition && `WHERE ${condition}`);
    const value = condition ? `IF(${condition}, ${expression}, NULL)` : expression;
    await migrate(db.sequelize, `ALTER TABLE "Page" ADD "marker" ${type} AS (${value}) VIRTUAL`);
    await index('Page', '"marker"');
  }

  describe('suffixes', () => {
    test('copies are numbered on, also the copy of a copy', async () => {
      const attributes = { slug: { type: STRING, field: 'url_slug' }, title: STRING, body: STRING };
      const values = { slug: 'about', title: 'About 2', body: 'Us' };
      const { Page, cloner, page, again } = await open(attributes, ['url_slug', 'title'], values);
      const { clone: first, preview, warnings } = await copy(cloner, page);
      await again();
      await again(first);

      expect(await stored(Page, 'slug')).toEqual(['about', 'about-copy', 'about-copy-2', 'about-copy-3']);
      expect(await stored(Page, 'title')).toEqual([
        'About 2',
        'About 2 (copy)',
        'About 2 (copy 2)',
        'About 2 (copy 3)',
      ]);
      expect(await stored(Page, 'body')).toEqual(['Us', 'Us', 'Us', 'Us']);
      expect(preview.changes).toMatchObject([
        { attribute: 'slug', from: 'about', to: 'about-copy', reason: 'unique' },
        { attribute: 'title', from: 'About 2', to: 'About 2 (copy)', reason: 'unique' },
      ]);
      expect([codes(warnings), warnings]).toEqual([['renamed', 'renamed'], preview.warnings]);
    });

    test('an index that is added or dropped while the app runs is noticed, and null needs no suffix', async () => {
      const { Page, again } = await open({ name: STRING }, [], { name: 'A' });
      await (await again()).update({ name: null });
      await migrate(db.sequelize, 'CREATE UNIQUE INDEX "late" ON "Page" ("name")');
      expect((await again()).name).toBe('A (copy)');
      expect((await again(await Page.findByPk(2))).name).toBeNull();
      await db.sequelize.getQueryInterface().removeIndex('Page', 'late');
      expect((await again()).name).toBe('A');
    });

    test('can be configured for the cloner and for one attribute', async () => {
      const suffixes = { text: (n) => ` – Kopie ${n}`, slug: (n) => `_${n + 1}` };
      const values = { name: 'Haus', slug: 'haus', code: 'H', email: 'a@example.org' };
      const attributes = { name: STRING, slug: STRING, code: STRING, email: STRING };
      const { Page, cloner, page, again } = await open(attributes, Object.keys(values), values, {
        cloner: { suffixes },
      });
      cloneable(Page, { unique: { code: 'slug', email: (value, n) => value.replace(/(\+\d+)?@/, `+${n}@`) } });
      await again(await again());

      expect((await stored(Page, Object.keys(values))).slice(1)).toEqual([
        ['Haus – Kopie 1', 'haus_2', 'H_2', 'a+1@example.org'],
        ['Haus – Kopie 2', 'haus_3', 'H_3', 'a+2@example.org'],
      ]);
      const promising = await failure(cloner.duplicate(page, { unique: { name: async () => 'Later' } }));
      expect(promising).toMatchObject({ code: 'invalid_rules', attribute: 'name' });
      for (const name of [false, () => 'Haus', (value) => value.repeat(100)]) {
        const error = await blocked(cloner, page, { unique: { name } });
        expect(error).toMatchObject({ code: 'unique_conflict', attribute: 'name' });
      }
    });

    test('a function can number a column that holds no text', async () => {
      const { again } = await open({ position: INTEGER }, ['position'], { position: 5 });
      const rules = { unique: { position: (value, n) => Number(value) + n } };
      expect([(await again(undefined, rules)).position, (await again(undefined, rules)).position]).toEqual([6, 7]);
    });

    test('are cut to fit the column, between whole characters', async () => {
      const { Page, cloner, again } = await open({ name: STRING(12), tiny: STRING(4) }, ['name', 'tiny'], {
        name: 'abcdefghijkl',
      });
      expect([(await again()).name, (await again()).name]).toEqual(['abcde (copy)', 'abc (copy 2)']);
      const named = async (name) => (await again(await Page.create({ name }))).name;
      expect(await named('abcdeXXXXXXX')).toBe('abc (copy 3)');
      expect(await named('b😀😀😀😀😀😀😀')).toBe('b😀😀😀😀 (copy)');
      expect(await named('c👩‍👩‍👧‍👦 at')).toBe('c (copy)');
      expect(await named('dddde\u0301 long')).toBe('dddd (copy)');

      const error = await blocked(cloner, await Page.create({ tiny: 'abcd' }));
      expect(error).toMatchObject({ code: 'unique_conflict', attribute: 'tiny' });
    });

    test("take the style and the length that the attribute's validators accept", async () => {
      const attributes = {
        code: { type: STRING, validate: { is: /^[a-z\d-]+$/ } },
        name: { type: STRING, validate: { len: [1, 10] } },
        pin: { type: STRING, validate: { isNumeric: true } },
      };
      const { Page, cloner, again } = await open(attributes, ['code', 'name', 'pin'], {
        code: 'abc',
        name: 'Long name',
      });
      expect((await again()).get()).toMatchObject({ code: 'abc-copy', name: 'Lon (copy)' });
      expect(await blocked(cloner, await Page.create({ pin: '1234' }))).toMatchObject({ attribute: 'pin' });
    });
  });

  describe('kinds of index', () => {
    test('one that holds a remapped key needs no change, but a row copied alone does', async () => {
      const { cloner, site, page, Site, namesIn } = await openSite('"siteId", "name"', ['Home', 'News']);
      const whole = await copy(cloner, site);
      expect([await namesIn(whole), whole.warnings]).toEqual([['Home', 'News'], []]);
      expect((await copy(cloner, page)).clone.get()).toMatchObject({ name: 'Home (copy)', siteId: 1 });

      const empty = await Site.create();
      expect((await copy(cloner, page, { set: { siteId: empty.id } })).clone.name).toBe('Home');
      expect((await copy(cloner, page, { set: { siteId: whole.clone.id } })).clone.name).toBe('Home (copy)');
    });

    test('a case-insensitive collation finds a holder in another case', async () => {
      const { Page, again } = await open({ name: STRING }, [], { name: 'News' });
      if (db.dialect === 'postgres') {
        await migrate(db.sequelize, 'CREATE EXTENSION citext', 'ALTER TABLE "Page" ALTER "name" TYPE citext');
      }
      await index('Page', db.dialect === 'sqlite' ? 'name COLLATE NOCASE' : 'name');
      await Page.create({ name: 'NEWS (COPY)' });
      expect((await again()).name).toBe('News (copy 2)');
    });

    test('so does an index on lower(…)', async () => {
      const { Page, cloner, page, again } = await open({ name: STRING }, [], { name: 'News' });
      await indexWhere('lower("name")', 'VARCHAR(255) COLLATE utf8mb4_bin');
      await Page.create({ name: 'NEWS (COPY)' });
      expect((await again()).name).toBe('News (copy 2)');
      expect(await blocked(cloner, page, { set: { name: 'nEWS' } })).toMatchObject({ code: 'unique_conflict' });
    });

    test('a partial index counts only the rows that it covers', async () => {
      const { Page, again } = await open({ slug: STRING, live: BOOLEAN }, [], { slug: 'a', live: true });
      await indexWhere('"slug"', 'VARCHAR(255)', '"live"');
      const draft = await Page.create({ slug: 'a-copy', live: false });

      expect((await again(draft)).slug).toBe('a-copy');
      expect((await again(undefined, { set: { live: false } })).slug).toBe('a');
      expect((await again()).slug).toBe('a-copy');
      expect((await again(draft, { set: { live: true } })).slug).toBe('a-copy-2');
      expect((await again(undefined, { onCloning: (clone) => (clone.live = false) })).slug).toBe('a');
    });

    test("a clash in a partial index also names the index's condition as a way out", async () => {
      const { cloner, page, again } = await open({ ownerId: INTEGER, main: BOOLEAN }, [], { ownerId: 1, main: true });
      await indexWhere('"ownerId"', 'INTEGER', '"main"');
      const error = await blocked(cloner, page);
      expect(error).toMatchObject({ attribute: 'ownerId', message: expect.stringMatching(/\bmain\b/) });
      expect((await again(page, { set: { main: false } })).ownerId).toBe(1);
    });

    test('soft-deleted and hidden rows hold their values, unless the index leaves them out', async () => {
      const options = { timestamps: true, paranoid: true, defaultScope: { where: { slug: 'a' } } };
      const { Page, again } = await open(
        { slug: STRING, name: STRING },
        ['slug'],
        { slug: 'a', name: 'A' },
        { options },
      );
      await indexWhere('"name"', 'VARCHAR(255)', '"deletedAt" IS NULL');
      await (await again()).destroy();
      await again();
      await again();
      expect(await stored(Page, 'slug')).toEqual(['a', 'a-copy', 'a-copy-2', 'a-copy-3']);
      expect(await stored(Page, 'name')).toEqual(['A', 'A (copy)', 'A (copy)', 'A (copy 2)']);
    });

    test('of several columns only one is changed, and a text key gets a suffix too', async () => {
      const attributes = { code: { type: STRING(40), primaryKey: true }, locale: STRING(20), title: STRING(40) };
      const values = { code: 'spring-sale', locale: 'en-GB-oxendict', title: 'Hi' };
      const { Page, cloner, page } = await open(attributes, ['locale, title'], values);
      const { clone, copyOf } = await copy(cloner, page);
      expect(clone.get()).toEqual({ code: 'spring-sale-copy', locale: 'en-GB-oxendict', title: 'Hi (copy)' });
      expect(copyOf(Page, 'spring-sale')).toBe('spring-sale-copy');
    });

    test('a column with a generated default gets a fresh value', async () => {
      const attributes = {
        uuid: { type: UUID, defaultValue: UUIDV4 },
        token: { type: STRING, defaultValue: () => randomBytes(8).toString('hex') },
        shared: { type: UUID, defaultValue: UUIDV4 },
      };
      const Page = cloneable(define(db.sequelize, 'Page', attributes));
      const cloner = await start(db.sequelize);
      const random =
        { postgres: 'md5(random()::text)', sqlite: 'hex(randomblob(16))' }[db.dialect] ?? 'hex(random_bytes(16))';
      // MySQL adds no column with a random default, but gives that default to one that is there.
      const changes =
        db.server === 'mysql'
          ? ['ADD "secret" VARCHAR(32)', `ALTER "secret" SET DEFAULT (${random})`]
          : [`ADD "secret" VARCHAR(32) DEFAULT (${random})`];
      for (const change of changes) await migrate(db.sequelize, `ALTER TABLE "Page" ${change}`);
      for (const name of ['uuid', 'token', 'secret']) await index('Page', name);
      const page = await Page.create();

      const { warnings } = await copy(cloner, page);
      await copy(cloner, page, { onCloning() {} });
      const rows = await db.sequelize.getQueryInterface().select(null, 'Page', {});
      const shapes = { uuid: /^[\da-f-]{36}$/, token: /^[\da-f]{16}$/, secret: /^[\da-f]{32}$/i };
      for (const [name, shape] of Object.entries(shapes)) {
        expect(new Set(rows.map((row) => row[name]).filter((value) => shape.test(value))).size).toBe(3);
      }
      expect(new Set(rows.map((row) => row.shared)).size).toBe(1);
      expect(warnings.map(({ attribute }) => attribute)).toEqual(['uuid', 'token', 'secret']);
    });

    test('overlapping indexes are all satisfied by one change', async () => {
      const attributes = { name: STRING(40), siteId: INTEGER, ownerId: INTEGER };
      const uniques = ['"siteId", name', '"ownerId", name', 'id, "siteId"'];
      const { Page, again } = await open(attributes, uniques, { name: 'A', siteId: 1, ownerId: 1 });
      await Page.bulkCreate([
        { name: 'A (copy)', siteId: 1, ownerId: 2 },
        { name: 'A (copy 2)', siteId: 2, ownerId: 1 },
        { name: 'A (copy 3)', siteId: 2, ownerId: 2 },
      ]);
      expect((await again()).name).toBe('A (copy 3)');
      expect((await again(undefined, { set: { siteId: 3 } })).name).toBe('A (copy)');
    });

    test('quotes, wildcards and a bare suffix are ordinary text', async () => {
      const { Page, again } = await open({ name: STRING }, ['name'], { name: 'Other' });
      for (const name of [`50% "off" it's $1 ? \\ _`, '-copy', 'Room (copy 007)', '日本語']) {
        expect((await again(await Page.create({ name }))).name).toBe(`${name} (copy)`);
      }
    });

    if (isMysql) {
      test('the suffix stays inside an indexed prefix', async () => {
        const { again } = await open({ name: STRING }, ['name(12)'], { name: 'abcdefghijklmnop' });
        expect([(await again()).name, (await again()).name]).toEqual(['abcde (copy)', 'abc (copy 2)']);
      });
    }
    // It came with PostgreSQL 15.
    if (db.dialect === 'postgres' && db.name !== 'postgres-12') {
      test('NULLS NOT DISTINCT makes two nulls clash', async () => {
        const { again } = await open({ name: STRING, parentId: INTEGER }, [], { name: 'A' });
        await index('Page', '"parentId", "name"', 'NULLS NOT DISTINCT');
        expect((await again()).name).toBe('A (copy)');
      });
    }
  });

  describe('values that no suffix can fix', () => {
    test('an address, a number or a foreign key is a blocker that names the column', async () => {
      const attributes = { email: STRING, site: STRING, rank: INTEGER, uuid: UUID };
      const { Page, cloner } = await open(attributes, ['email', 'site', '"rank"', 'uuid'], {});
      const values = { email: 'a@example.org', site: 'https://example.org/', rank: 1, uuid: crypto.randomUUID() };
      for (const [attribute, value] of Object.entries(values)) {
        const page = await Page.create({ [attribute]: value });
        const error = await blocked(cloner, page);
        expect(error).toMatchObject({ code: 'unique_conflict', model: 'Page', key: page.id, attribute });
        expect(error.message).toContain(`Page ${page.id}: ${attribute}`);
        expect((await copy(cloner, page, { except: [attribute] })).clone[attribute]).toBeNull();
      }
    });

    test('a value that the user chose is never altered, but a declarative transform may get a suffix', async () => {
      const { Page, cloner, page, again } = await open({ name: STRING }, ['name'], { name: 'A' });
      await Page.create({ name: 'AB' });
      const chosen = [
        { set: { name: 'AB' } },
        { set: { name: 'A' } },
        { transform: { name: () => 'AB' } },
        { keep: ['name'] },
      ];
      for (const rules of chosen) {
        expect(await blocked(cloner, page, rules)).toMatchObject({ code: 'unique_conflict', attribute: 'name' });
      }
      const byHook = await failure(again(page, { onCloning: (clone) => (clone.name = 'AB') }));
      expect(byHook).toMatchObject({ code: 'unique_conflict', model: 'Page', key: 1, attribute: 'name' });

      expect((await again(page, { transform: { name: { append: 'B' } } })).name).toBe('AB (copy)');
      expect((await again(page, { transform: { name: { append: 'C' } } })).name).toBe('AC');
    });

    test('while a hook may still fix the value, the preview warns instead of blocking', async () => {
      const { Page, cloner, page } = await open({ email: STRING, name: STRING }, ['email', 'name'], {
        email: 'a@example.org',
        name: 'A',
      });
      const fixed = await copy(cloner, page, { onCloning: (clone) => (clone.email = 'b@example.org') });
      expect(codes(fixed.preview.warnings)).toContain('unique_conflict');
      expect([codes(fixed.warnings), fixed.clone.name]).toEqual([['renamed'], 'A (copy)']);

      const error = await failure(cloner.duplicate(page, { onCloning() {} }));
      expect(error).toMatchObject({ code: 'unique_conflict', attribute: 'email' });
      expect(await Page.count()).toBe(2);
    });
  });

  describe('within one run', () => {
    test('two rows never take the same value', async () => {
      const names = ['A', 'A (copy)', 'a very long name that ends: 01', 'a very long name that ends: 02'];
      const { cloner, site, namesIn } = await openSite('name', names);
      expect(await namesIn(await copy(cloner, site))).toEqual([
        'A (copy 2)',
        'A (copy 3)',
        'a very long name that e (copy)',
        'a very long name that (copy 2)',
      ]);
    });

    test('rules that make siblings equal are a clash too', async () => {
      const { cloner, site, namesIn } = await openSite('"siteId", "name"', ['Week 1', 'Week 2', 'Week 3']);
      const pages = (rules) => ({ relations: { pages: rules } });
      const merged = await copy(cloner, site, pages({ transform: { name: { replace: [/ \d/, ''] } } }));
      expect(await namesIn(merged)).toEqual(['Week', 'Week (copy)', 'Week (copy 2)']);
      expect(await blocked(cloner, site, pages({ set: { name: 'Same' } }))).toMatchObject({
        code: 'unique_conflict',
        key: 2,
      });

      const onCloning = (clone) => clone.position === 2 && (clone.name = 'Week 1');
      expect(await namesIn(await copy(cloner, site, pages({ onCloning })))).toEqual([
        'Week 1 (copy)',
        'Week 2',
        'Week 1',
      ]);
    });

    test('a suffix never takes a value that the user chose for another row', async () => {
      const { cloner, site, namesIn } = await openSite('name', ['A', 'B']);
      const name = (value) => (value === 'B' ? 'A (copy)' : value);
      const result = await copy(cloner, site, { relations: { pages: { transform: { name } } } });
      expect(await namesIn(result)).toEqual(['A (copy 2)', 'A (copy)']);
    });

    test('siblings that get one new parent are told apart', async () => {
      const { cloner, Site, Page } = await openSite('"siteId", "name"', ['A']);
      const [, { id }] = [await Site.create(), await Site.create()];
      await Page.create({ name: 'A', siteId: 2 });
      await cloner.duplicateMany(await Page.findAll(), { set: { siteId: id } });
      expect(await stored(Page, 'name', { siteId: id })).toEqual(['A', 'A (copy)']);
    });

    test('free values are looked for in batches', async () => {
      const { cloner, site, Page, namesIn } = await openSite(
        'name',
        range(600, (i) => `Page ${i}`),
      );
      await Page.bulkCreate(range(300, (i) => ({ name: `Page 0 (copy${i ? ` ${i + 1}` : ''})` })));
      await cloner.duplicate(site);
      let result;
      const statements = await statementsOf(db.sequelize, async () => (result = await cloner.duplicate(site)));
      expect(statements.length).toBeLessThan(40);
      expect(await namesIn(result)).toEqual(range(600, (i) => `Page ${i} (copy ${i ? 2 : 302})`));
      const counted = result.warnings.reduce((sum, { count = 1 }) => sum + count, 0);
      expect([result.warnings.length, counted]).toEqual([21, 600]);
    });
  });

  describe('a key that children refer to', () => {
    async function openInvoice(type, number, unique = true) {
      const Invoice = define(db.sequelize, 'Invoice', { number: { type, unique } });
      const Line = define(db.sequelize, 'Line', { text: STRING, invoiceNumber: type });
      Invoice.hasMany(Line, { as: 'lines', sourceKey: 'number', foreignKey: 'invoiceNumber', constraints: unique });
      cloneable(Invoice, { relations: ['lines'] });
      const cloner = await start(db.sequelize);
      const invoice = await Invoice.create({ number });
      await Line.bulkCreate(['a', 'b'].map((text) => ({ text, invoiceNumber: number })));
      return { cloner, invoice, numbers: async () => (await stored(Line, 'invoiceNumber')).slice(2) };
    }

    test("the new lines hold the copy's new number, however it got it", async () => {
      const { cloner, invoice, numbers } = await openInvoice(STRING, 'No. 7');
      await copy(cloner, invoice);
      await copy(cloner, invoice, { set: { number: 'No. 8' } });
      await copy(cloner, invoice, { onCloning: (clone) => (clone.number = 'No. 9') });
      await copy(cloner, invoice, { onCloning() {}, relations: { lines: { onCloning() {} } } });
      expect(await numbers()).toEqual(['No. 7 (copy)', 'No. 8', 'No. 9', 'No. 7 (copy 2)'].flatMap((n) => [n, n]));
    });

    test('a number that source and copy would share is a blocker, even without an index', async () => {
      const { cloner, invoice, numbers } = await openInvoice(INTEGER, 7, false);
      expect(await blocked(cloner, invoice)).toMatchObject({ code: 'unique_conflict', attribute: 'number' });
      await copy(cloner, invoice, { transform: { number: (number) => number + 1 } });
      expect(await numbers()).toEqual([8, 8]);
    });
  });

  describe('twenty copies at once', () => {
    const slugs = ['about', 'about-copy', ...range(19, (i) => `about-copy-${i + 2}`)].sort();

    test('all succeed, with twenty different values', async () => {
      const { Page, cloner, page } = await open({ slug: STRING }, ['slug'], { slug: 'about' });
      const results = await Promise.all(range(20, () => cloner.duplicate(page)));
      expect(['about', ...results.map(({ clone }) => clone.slug)].sort()).toEqual(slugs);
      expect((await stored(Page, 'slug')).sort()).toEqual(slugs);
    });

    test('also with a hook, and from different records that want the same values', async () => {
      const { Page, cloner, page, again } = await open({ slug: STRING, n: INTEGER }, ['slug'], { slug: 'about' });
      const records = [page, await again()];
      await Promise.all(range(19, (n) => cloner.duplicate(records[n % 2], { onCloning: (clone) => (clone.n = n) })));
      expect((await stored(Page, 'slug')).sort()).toEqual(slugs);
      expect(new Set(await stored(Page, 'n')).size).toBe(20);
    });

    if (db.name === 'sqlite-memory') return;

    test('also from several Sequelize instances, and for children', async () => {
      const connect = (sequelize) => {
        const Site = define(sequelize, 'Site', { slug: { type: STRING, unique: true } });
        const Page = define(sequelize, 'Page', { name: { type: STRING, unique: true } });
        Site.hasMany(Page, { as: 'pages' });
        return { Site: cloneable(Site, { relations: ['pages'] }), Page, cloner: new Cloner({ sequelize }) };
      };
      const apps = [db.sequelize, ...range(3, () => db.connect())].map(connect);
      const [{ Site, Page }] = apps;
      await db.sequelize.sync();
      await Site.create({ slug: 'about', pages: [{ name: 'A' }, { name: 'B' }] }, { include: 'pages' });
      const sites = await Promise.all(apps.map((app) => app.Site.findByPk(1)));

      await Promise.all(range(20, (i) => apps[i % 4].cloner.duplicate(sites[i % 4])));
      expect((await stored(Site, 'slug')).sort()).toEqual(slugs);
      expect(new Set(await stored(Page, 'name')).size).toBe(42);
    });

    if (db.dialect === 'sqlite') return;

    test("also inside the callers' own transactions", async () => {
      const { Page, cloner, page } = await open({ slug: STRING }, ['slug'], { slug: 'about' });
      await Promise.all(
        range(20, () => db.sequelize.transaction((transaction) => cloner.duplicate(page, { transaction }))),
      );
      expect((await stored(Page, 'slug')).sort()).toEqual(slugs);
    });
  });
});
