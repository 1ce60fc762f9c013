const { DataTypes } = require('sequelize');
const { DiskStorage, cloneable } = require('sequelize-cloner');
const { onSqlite } = require('../admin/support/site');
const { exported } = require('../archive/zip');
const { storedTables } = require('../engine/support/stored');
const { failure } = require('../rules/support');
const { eachDialect } = require('../support/databases');
const { keysOf, textOf, useFolders } = require('../support/stores');
const { startLog } = require('../undo/support');
const { contentsOf, openSchool, refresh } = require('./support');

const { BIGINT, BLOB, DECIMAL, INTEGER, JSON: JSON_TYPE, STRING, TEXT } = DataTypes;
const folder = useFolders();
const NOTHING = { added: {}, updated: {}, deleted: {}, conflicts: [] };
const parsed = (value) => (typeof value === 'string' ? JSON.parse(value) : value);
const reasonsOf = (notices) => notices.map(({ facts }) => facts.reason);

/** Site 1 has the pages 1 to 3. Unless `copies` is false, their copies are site 2 and the pages 4 to 6. */
async function openSite(sequelize, { attributes, options, rules, values, call, before, copies = true } = {}) {
  const Site = sequelize.define('Site', { title: STRING }, { freezeTableName: true });
  const Page = sequelize.define('Page', { title: STRING(50), ...attributes }, { freezeTableName: true, ...options });
  Site.hasMany(Page, { as: 'pages', foreignKey: { name: 'siteId', allowNull: false } });
  const others = before?.({ Site, Page });
  cloneable(Site, { relations: ['pages'] });
  cloneable(Page, typeof rules === 'function' ? rules({ Site, Page, ...others }) : (rules ?? {}));
  const storage = new DiskStorage({ root: folder() });
  const cloner = await startLog(sequelize, { storage });
  const site = await Site.create({ title: 'Home' });
  for (const n of [1, 2, 3]) await Page.create({ title: `Page ${n}`, siteId: 1, ...(await values?.(n, storage)) });
  const { clone } = copies ? await cloner.duplicate(site, { track: true, ...call }) : {};
  const set = (id, changes) => Page.update(changes, { where: { id }, validate: false });
  const get = (id) => Page.findByPk(id);
  const column = async (name, ids = [4, 5, 6]) => (await Promise.all(ids.map(get))).map((page) => page[name]);
  return { ...others, Site, Page, cloner, storage, site, clone, set, get, column };
}

eachDialect((db) => {
  test('changed values get what the rules make of them, and lead to the rows of the copy', async () => {
    const school = await openSchool(db.sequelize, folder());
    const { cloner, course, Section, Lesson, storage } = school;
    const options = { shift: { days: 7 }, transform: { title: { append: ' II' } } };
    const { clone, copyOf } = await cloner.duplicate(course, { track: true, ...options });
    const oldCover = clone.cover;

    await course.update({ title: 'Ropes', startsAt: new Date('2030-02-04T09:00:00Z') });
    await storage.delete(['covers/knots.png']);
    await storage.write('covers/knots.png', Buffer.from('new cover'));
    const extra = await Section.create({ title: 'Extra', courseId: 1, position: 3, lessonCount: 2 });
    const bend = await Lesson.create({ title: 'Bend', sectionId: extra.id, position: 1 });
    await Lesson.update({ sectionId: extra.id, position: 2, prerequisiteId: 2 }, { where: { id: 3 } });
    await Lesson.update({ layout: { related: [bend.id, 3] }, prerequisiteId: bend.id }, { where: { id: 4 } });
    await Section.update({ lessonCount: 2 }, { where: { id: 1 } });
    await course.update({ sectionCount: 3 });

    const { updated, changes } = await refresh(cloner, clone);
    expect(updated).toEqual({ Course: 1, Lesson: 2 });
    const values = (model, key) =>
      Object.fromEntries(
        changes
          .filter((change) => change.action === 'update' && change.model === model && change.key === key)
          .map(({ attribute, from, to }) => [attribute, [from, to]]),
      );
    expect(values('Course', clone.id)).toEqual({
      title: ['Knots II', 'Ropes II'],
      startsAt: [new Date('2030-01-14T09:00:00Z'), new Date('2030-02-11T09:00:00Z')],
      cover: [oldCover, undefined],
    });
    expect(values('Lesson', copyOf(Lesson, 3))).toMatchObject({
      sectionId: [copyOf(Section, 1), undefined],
      prerequisiteId: [null, copyOf(Lesson, 2)],
    });
    expect(await keysOf(storage)).not.toContain(oldCover);
    const fresh = await cloner.duplicate(course, options);
    expect(await contentsOf(school, clone)).toEqual(await contentsOf(school, fresh.clone));
    expect(await refresh(cloner, clone)).toMatchObject(NOTHING);
  });

  test('a value that both sides changed is a conflict, unless the rules make the same of it', async () => {
    const { cloner, clone, set, get, column } = await openSite(db.sequelize, {
      attributes: { body: TEXT },
      options: { version: true },
      rules: { transform: { title: { append: '!' } } },
    });
    for (const [id, title] of [
      [1, 'A'],
      [2, 'B'],
      [3, 'C'],
      [4, 'A!'],
      [5, 'mine'],
      [6, 'ours'],
    ])
      await set(id, { title });
    await set(2, { body: 'text' });
    await db.sequelize.getQueryInterface().bulkUpdate('Page', { updatedAt: '2020-01-01 12:00:00' }, {});
    const conflict = (key) => ({ model: 'Page', key, attribute: 'title', reason: 'changed' });

    const first = await refresh(cloner, clone);
    expect(first).toMatchObject({ updated: { Page: 1 }, conflicts: [conflict(5), conflict(6)] });
    expect(first.changes.filter(({ isConflict }) => isConflict)).toMatchObject([
      { key: 5, sourceKey: 2, from: 'mine', to: 'B!' },
      { key: 6, sourceKey: 3, from: 'ours', to: 'C!' },
    ]);
    expect(await get(5)).toMatchObject({ title: 'mine', body: 'text' });
    expect(await column('version')).toEqual([0, 1, 0]);
    expect((await column('updatedAt')).map((time) => time.getFullYear() > 2020)).toEqual([false, true, false]);

    const conflicts = [
      { model: 'Page', key: 5, attribute: 'title', take: 'source' },
      { model: 'Page', key: 6, attribute: 'title', take: 'copy' },
    ];
    expect(await refresh(cloner, clone, { conflicts })).toMatchObject({ updated: { Page: 1 }, conflicts: [] });
    expect(await column('title')).toEqual(['A!', 'B!', 'ours']);
    expect(await refresh(cloner, clone)).toMatchObject(NOTHING);
  });

  test('values arrive exactly, large ones too', async () => {
    const attributes = { big: BIGINT, price: DECIMAL(30, 10), data: BLOB, body: TEXT, doc: JSON_TYPE };
    if (['mysql', 'mariadb'].includes(db.sequelize.getDialect()))
      Object.assign(attributes, { data: BLOB('long'), body: TEXT('long') });
    const { cloner, clone, set, Page } = await openSite(db.sequelize, { attributes });
    for (const id of [1, 2, 3]) {
      await set(id, {
        big: `900719925474099${id + 2}`,
        price: `1234567890.012345678${id}`,
        data: Buffer.alloc(id === 1 ? 1_200_000 : id, Buffer.from([0, 255, 39, 92])),
        body: `${id} '"\\ $1 ? :a 🪢 `.repeat(id === 2 ? 120_000 : 1),
        doc: db.sequelize.literal(`'{"n": 1234567890123456789${id}}'`),
      });
    }
    expect((await refresh(cloner, clone)).updated).toEqual({ Page: 3 });
    const quote = (name) => db.sequelize.getQueryInterface().quoteIdentifier(name);
    const side = (alias, name) =>
      name === 'doc' && db.sequelize.getDialect() === 'postgres' ? `${alias}.doc::text` : `${alias}.${name}`;
    const same = Object.keys(attributes).map((name) => `${side('a', name)} = ${side('b', name)}`);
    const table = quote(Page.tableName);
    const sql = `SELECT a.id FROM ${table} a JOIN ${table} b ON b.id = a.id + 3 WHERE ${same.join(' AND ')}`;
    expect(await db.sequelize.query(sql, { type: 'SELECT' })).toHaveLength(3);
  });

  test('rows trade their unique values, a taken one gets a suffix, and a freed one goes to a new row', async () => {
    const { cloner, clone, set, column, Page } = await openSite(db.sequelize, {
      attributes: {
        slug: { type: STRING(30), allowNull: false },
        code: { type: INTEGER, allowNull: false },
        see: JSON_TYPE,
      },
      options: { indexes: ['slug', 'code'].map((name) => ({ unique: true, fields: ['siteId', name] })) },
      rules: ({ Page }) => ({ references: { 'see[]': Page } }),
      values: (n) => ({ slug: 'abc'[n - 1], code: n }),
    });
    await set(1, { slug: 'x', code: 9 });
    await set(2, { slug: 'a', code: 1 });
    await set(1, { slug: 'b', code: 2 });
    expect(await refresh(cloner, clone)).toMatchObject({ updated: { Page: 2 }, warnings: [] });
    expect([await column('slug'), await column('code')]).toEqual([
      ['b', 'a', 'c'],
      [2, 1, 3],
    ]);

    await Page.create({ siteId: 2, slug: 'own', code: 50 });
    await set(3, { slug: 'own' });
    const added = await Page.create({ siteId: 1, slug: 'c', code: 4 });
    await set(3, { see: [added.id] });
    expect((await refresh(cloner, clone)).warnings).toMatchObject([{ code: 'renamed', attribute: 'slug' }]);
    const copy = await Page.findOne({ where: { siteId: 2, code: 4 } });
    expect([copy.slug, ...(await column('slug'))]).toEqual(['c', 'b', 'a', 'own-copy']);
    expect(parsed((await column('see'))[2])).toEqual([copy.id]);

    await set(3, { slug: 'own-copy' });
    expect(await refresh(cloner, clone)).toMatchObject({ ...NOTHING, warnings: [] });
    expect(await refresh(cloner, clone)).toMatchObject(NOTHING);
  });

  test('dates that must be unique move on, and take the value of a deleted row', async () => {
    const { cloner, clone, set, column, Page } = await openSite(db.sequelize, {
      attributes: { day: { type: DataTypes.DATEONLY, allowNull: false } },
      options: { indexes: [{ unique: true, fields: ['siteId', 'day'] }] },
      values: (n) => ({ day: `2030-01-0${n}` }),
    });
    await Page.destroy({ where: { id: 3 } });
    await set(2, { day: '2030-01-03' });
    await set(1, { day: '2030-01-02' });
    expect(await refresh(cloner, clone)).toMatchObject({ updated: { Page: 2 }, deleted: { Page: 1 } });
    expect(await column('day', [4, 5])).toEqual(['2030-01-02', '2030-01-03']);
  });

  test('keys in texts and lists follow, and one to a row that the copy lost is left alone', async () => {
    const { cloner, clone, set, get, Page } = await openSite(db.sequelize, {
      attributes: { slug: { type: STRING(30), unique: true }, body: TEXT, see: JSON_TYPE, nextId: INTEGER },
      rules: ({ Page }) => ({
        references: {
          body: ['/pages/{id}', '[[{slug}]]'].map((pattern) => ({ model: Page, pattern })),
          'see[]': Page,
          nextId: Page,
        },
      }),
      values: (n) => ({ slug: `p${n}` }),
    });
    await Page.destroy({ where: { id: 6 } });
    await set(2, { slug: 'second', body: 'See /pages/3', see: [1, 3], nextId: 3, title: 'Two' });
    await set(1, { body: 'See /pages/2, [[second]] and [[p1]]', see: [2, 99], nextId: 2 });
    const { warnings } = await refresh(cloner, clone);
    expect(await get(4)).toMatchObject({ body: 'See /pages/5, [[second-copy]] and [[p1-copy]]', nextId: 5 });
    expect(parsed((await get(4)).see)).toEqual([5, 99]);
    expect(await get(5)).toMatchObject({ title: 'Two', body: null, see: null, nextId: null });
    const kept = warnings.filter(({ code }) => code === 'kept');
    expect(kept.map(({ key, attribute }) => `${key} ${attribute}`).sort()).toEqual(['5 body', '5 nextId', '5 see']);
  });

  test.each([
    ['a random rule', { type: STRING(40) }, { unique: { token: 'random' } }],
    ['a random rule and an index', { type: STRING(40), unique: true }, { unique: { token: 'random' } }],
    ['a generated default', { type: DataTypes.UUID, unique: true, defaultValue: DataTypes.UUIDV4 }, {}],
  ])("a value that a refresh generates by %s becomes the copy's own", async (_, token, rules) => {
    const { cloner, clone, set, column } = await openSite(db.sequelize, {
      attributes: { token },
      rules,
      values: () => ({ token: null }),
    });
    const uuid = (n) => `3f2b8c1e-7a4d-4e9b-8c5f-1d6e9a0b7c2${n}`;
    for (const id of [1, 2]) await set(id, { token: uuid(id) });
    await refresh(cloner, clone);
    const generated = await column('token');
    expect(generated).toEqual([expect.any(String), expect.any(String), null]);
    expect(generated).not.toContain(uuid(1));

    await set(1, { token: uuid(7) });
    await set(2, { token: null });
    expect(await refresh(cloner, clone)).toMatchObject({ changes: [], conflicts: [] });
    expect(await column('token')).toEqual(generated);

    await set(3, { token: uuid(3) });
    await refresh(cloner, clone);
    expect(await column('token')).toEqual([generated[0], generated[1], expect.any(String)]);
  });

  test('the paths that rules gave the copy stay its own while the rest of the document follows', async () => {
    const settings = { color: 'red', secret: 'hush', token: 'aaaabbbbccccdddd', size: 1 };
    const { cloner, clone, set, column, Page } = await openSite(db.sequelize, {
      attributes: { settings: JSON_TYPE },
      rules: { set: { 'settings.color': 'blue' }, except: ['settings.secret'], unique: { 'settings.token': 'random' } },
      values: () => ({ settings }),
    });
    const present = async () => (await column('settings')).map(parsed);
    const [a, b, c] = await present();
    await set(5, { settings: { ...b, color: 'green', secret: 'mine' } });
    await set(6, { settings: { ...c, size: 7 } });
    for (const id of [1, 2, 3])
      await set(id, { settings: { color: 'pink', secret: 'new', token: 'eeeeffffgggghhhh', size: 2 } });
    const { conflicts, changes, warnings } = await refresh(cloner, clone);
    expect({ conflicts, warnings }).toMatchObject({ conflicts: [{ key: 6 }], warnings: [] });
    expect(await present()).toEqual([
      { ...a, size: 2 },
      { ...b, color: 'green', secret: 'mine', size: 2 },
      { ...c, size: 7 },
    ]);
    expect(JSON.stringify(changes)).not.toMatch(new RegExp(`${a.token}|eeee`));

    await set(2, { settings: { ...settings, size: 3 } });
    await refresh(cloner, clone, { conflicts: 'copy' });
    expect((await present())[1]).toEqual({ ...b, color: 'green', secret: 'mine', size: 3 });
    await set(2, { settings: null });
    expect((await refresh(cloner, clone)).conflicts).toEqual([]);
    expect((await present())[1]).toEqual({ color: 'green', secret: 'mine', token: b.token });
    await Page.destroy({ where: { id: 2 } });
    expect((await refresh(cloner, clone)).conflicts).toMatchObject([{ key: 5, reason: 'edited' }]);
  });

  test('an import matches the outside rows that changed values reference, and distrusts their keys', async () => {
    const { cloner, site, set, column, Page, Author } = await openSite(db.sequelize, {
      copies: false,
      before({ Page }) {
        const Author = db.sequelize.define('Author', { name: { type: STRING(30), unique: true } });
        Page.belongsTo(Author, { foreignKey: 'authorId' });
        return { Author };
      },
    });
    const [{ clone }] = await cloner.import(await exported(cloner, site), { track: true });
    await Author.create({ name: 'Ann' });
    await set(1, { authorId: 1 });
    const from = await exported(cloner, site);
    await Author.update({ name: 'Bob' }, { where: { id: 1 } });
    expect((await cloner.previewRefresh(clone, { from })).blockers).toMatchObject([{ code: 'not_found' }]);
    const ann = await Author.create({ name: 'Ann' });
    await refresh(cloner, clone, { from });
    expect((await Page.findByPk(4)).authorId).toBe(ann.id);

    cloneable(Author, { match: { by: ['name'], missing: 'create' } });
    const cy = await Author.create({ name: 'Cy' });
    for (const id of [2, 3]) await set(id, { authorId: cy.id });
    const next = await exported(cloner, site);
    await cy.update({ name: 'Di' });
    expect(await refresh(cloner, clone, { from: next })).toMatchObject({ added: { Author: 1 }, updated: { Page: 2 } });
    const { id } = await Author.findOne({ where: { name: 'Cy' } });
    expect(await column('authorId')).toEqual([ann.id, id, id]);
  });
});

eachDialect((db) => {
  test('changed values are validated against the row as it will be', async () => {
    const { cloner, clone, set, get } = await openSite(db.sequelize, {
      attributes: { low: INTEGER, high: INTEGER, email: { type: STRING, validate: { isEmail: true } } },
      options: {
        validate: {
          ordered() {
            if (this.low > this.high) throw new Error('low is above high');
          },
        },
      },
      values: () => ({ low: 1, high: 10 }),
    });
    await set(4, { high: 3 });
    await set(1, { low: 5 });
    await set(2, { email: 'nobody' });
    const before = await storedTables(db.sequelize);
    const { blockers } = await cloner.previewRefresh(clone);
    expect(blockers.map(({ message }) => message)).toEqual([
      expect.stringContaining('low is above high'),
      expect.stringContaining('email'),
    ]);
    expect((await failure(cloner.refresh(clone))).code).toBe('validation_failed');
    expect((await storedTables(db.sequelize)).Page).toEqual(before.Page);

    await set(4, { high: 6, email: 'invalid already' });
    await set(5, { email: 'mine@example.com' });
    expect(await refresh(cloner, clone)).toMatchObject({ updated: { Page: 1 }, conflicts: [{ key: 5 }] });
    expect(await get(4)).toMatchObject({ low: 5, high: 6 });
  });

  test('the type and the key of a reference change together, or not at all', async () => {
    const { cloner, clone, set, get } = await openSite(db.sequelize, {
      attributes: { kind: STRING, linkId: INTEGER },
      rules: (models) => ({
        references: { linkId: ['Site', 'Page'].map((kind) => ({ model: models[kind], where: { kind } })) },
      }),
      values: () => ({ kind: 'Site', linkId: 1 }),
    });
    for (const id of [1, 2]) await set(id, { kind: 'Page' });
    await set(5, { linkId: 77 });
    expect((await refresh(cloner, clone)).conflicts).toMatchObject([{ key: 5, attribute: 'linkId' }]);
    expect([await get(4), await get(5)]).toMatchObject([
      { kind: 'Page', linkId: 4 },
      { kind: 'Site', linkId: 77 },
    ]);
    await refresh(cloner, clone, { conflicts: 'source' });
    expect(await get(5)).toMatchObject({ kind: 'Page', linkId: 4 });
  });

  test('a row is not moved below itself, and one that moves next to a namesake gets a suffix', async () => {
    const { cloner, clone, set, column } = await openSite(db.sequelize, {
      attributes: { parentId: INTEGER, depth: { type: INTEGER, defaultValue: 0 } },
      options: { indexes: [{ unique: true, fields: ['parentId', 'title'] }] },
      before: ({ Page }) => void Page.hasMany(Page, { as: 'children', foreignKey: 'parentId' }),
      rules: { relations: ['children'], tree: { parent: 'parentId', depth: 'depth' } },
    });
    await set(1, { parentId: 2, depth: 1 });
    await set(5, { parentId: 4, depth: 1, title: 'Page 3' });
    await set(3, { parentId: 1, depth: 2 });
    expect(reasonsOf((await refresh(cloner, clone)).warnings).sort()).toEqual(['renamed', 'update_makes_cycle']);
    expect(await column('parentId')).toEqual([null, 4, 4]);
    expect(await column('title')).toEqual(['Page 1', 'Page 3', 'Page 3 (copy)']);
  });

  test('a changed file gets a new key even if its "key" function repeats the old one', async () => {
    const { cloner, clone, set, get, storage } = await openSite(db.sequelize, {
      attributes: { scan: STRING },
      rules: { files: { scan: { key: (_from, { id }) => `scans/${id}.png` } } },
      values: async (n, store) => (await store.write(`${n}.png`, `scan ${n}`), { scan: `${n}.png` }),
    });
    await storage.write('new.png', 'new scan');
    await set(1, { scan: 'new.png' });
    await set(2, { scan: null });
    await refresh(cloner, clone);
    const { scan } = await get(4);
    expect(await textOf(storage, scan)).toBe('new scan');
    expect((await keysOf(storage)).filter((key) => key.startsWith('scans/')).sort()).toEqual(['scans/6.png', scan]);
  });

  test('rows that must trade a value which has no temporary form are a blocker', async () => {
    const { cloner, clone, set } = await openSite(db.sequelize, {
      attributes: { slot: { type: DataTypes.ENUM('a', 'b', 'c', 'd'), allowNull: false } },
      options: { indexes: [{ unique: true, fields: ['siteId', 'slot'] }] },
      values: (n) => ({ slot: 'abc'[n - 1] }),
    });
    await set(1, { slot: 'd' });
    await set(2, { slot: 'a' });
    await set(1, { slot: 'b' });
    const { blockers } = await cloner.previewRefresh(clone);
    expect(reasonsOf(blockers)).toEqual(['update_cannot_trade', 'update_cannot_trade']);
  });

  test('many rows are updated by one statement for each set of changed attributes', async () => {
    const { cloner, site, Page } = await openSite(db.sequelize, { copies: false, attributes: { n: INTEGER } });
    await Page.bulkCreate(Array.from({ length: 1497 }, (_, n) => ({ siteId: 1, n })));
    const { clone } = await cloner.duplicate(site, { track: true });
    await Page.update({ n: db.sequelize.literal('n + 1'), title: 'New' }, { where: { siteId: 1 } });
    expect((await cloner.previewRefresh(clone)).changes).toHaveLength(1000);
    const query = jest.spyOn(db.sequelize, 'query');
    expect((await cloner.refresh(clone)).updated).toEqual({ Page: 1500 });
    const updates = query.mock.calls.filter(([sql]) => /\bUPDATE (OR ABORT )?\S*Page\b/.test(sql));
    query.mockRestore();
    expect(updates).toHaveLength(2);
    expect(await Page.sum('n', { where: { siteId: 2 } })).toBe(await Page.sum('n', { where: { siteId: 1 } }));
  });
}, 'any one database');

onSqlite((db) => {
  test('an update that a trigger discards fails the refresh', async () => {
    const { cloner, clone, set, site } = await openSite(db.sequelize);
    await set(1, { title: 'New' });
    await site.update({ title: 'Away' });
    await db.sequelize.query('CREATE TRIGGER frozen BEFORE UPDATE ON Page BEGIN SELECT RAISE(IGNORE); END');
    expect((await failure(cloner.refresh(clone))).facts.reason).toBe('update_ignored');
    expect((await clone.reload()).title).toBe('Home');
  });
});
