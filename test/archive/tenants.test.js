const { DataTypes } = require('sequelize');
const { cloneable, DiskStorage } = require('sequelize-cloner');
const { define, failure, start, stored } = require('../rules/support');
const { eachDialect } = require('../support/databases');
const { keysOf, textOf, useFolders } = require('../support/stores');
const { exported } = require('./zip');

const { INTEGER, JSON: JSON_TYPE, STRING } = DataTypes;
const folder = useFolders();
const scopeOf = (tenantId) => ({ Tenant: { id: tenantId }, Tag: { tenantId }, Doc: { tenantId } });
const FILES = ['tenants/1/a.pdf', 'tenants/1/thumb_a.pdf', 'thumbs/a.pdf'];

eachDialect((db) => {
  /** Tenants 1 and 2 each have a tag "x", with the tenant's number as its id. The archive is of a document of tenant 1. */
  async function open({ rules = {}, tagRules, unique = ['tenantId', 'name'], associated = true, exporting } = {}) {
    const { sequelize } = db;
    const Tenant = define(sequelize, 'Tenant', {});
    const indexes = unique ? [{ unique: true, fields: unique }] : [];
    const Tag = define(sequelize, 'Tag', { tenantId: INTEGER, name: STRING(40) }, { indexes });
    const Doc = define(sequelize, 'Doc', { tenantId: INTEGER, file: STRING, layout: JSON_TYPE });
    for (const model of associated ? [Tag, Doc] : []) model.belongsTo(Tenant, { foreignKey: 'tenantId' });
    Doc.belongsTo(Tag, { foreignKey: 'tagId' });
    cloneable(Doc, { files: ['file'], ...rules });
    if (tagRules) cloneable(Tag, tagRules);
    const storage = new DiskStorage({ root: folder() });
    const cloner = await start(sequelize, { storage });
    await Tenant.bulkCreate([1, 2, 3].map((id) => ({ id })));
    await Tag.bulkCreate([1, 2].map((tenantId) => ({ tenantId, name: 'x' })));
    for (const key of FILES) await storage.write(key, key);
    const doc = await Doc.create({ tenantId: 1, tagId: 1, file: FILES[0], layout: { image: FILES[1], size: 1 } });
    const archive = await exported(cloner, doc, { scope: scopeOf(1), ...exporting });
    const importAs = async (tenant, options) =>
      (await cloner.import(archive, { scope: scopeOf(tenant), ...options }))[0].clone;
    const newFiles = async () => (await keysOf(storage)).filter((key) => !FILES.includes(key));
    return { Tag, Doc, cloner, storage, archive, importAs, newFiles };
  }

  describe("an import under a scope matches the tenant's own row", () => {
    const hidden = { Tag: ['tenantId'], Doc: ['tenantId'] };
    test.each([
      ['by a unique index with a key to the tenant', {}],
      ['by a unique index with a plain tenant column', { associated: false }],
      ['by a match rule that names the tenant', { unique: false, tagRules: { match: ['tenantId', 'name'] } }],
      ['where each tenant has only one', { unique: ['tenantId'] }],
      ['where the admin hides the tenant', { exporting: { withhold: hidden } }, { withhold: hidden, hidden }],
    ])('%s', async (_name, shape, options = {}) => {
      const { importAs } = await open(shape);
      for (const tenant of [1, 2])
        expect(await importAs(tenant, options)).toMatchObject({ tenantId: tenant, tagId: tenant });
      expect(await failure(importAs(3, options))).toMatchObject({
        code: 'not_found',
        message: expect.stringMatching(/^Tag 1 has no match.*(name “x”|tenantId “?3)/),
      });
    });

    test.each([
      ['without a rule', {}, /Add one, map the row in the dictionary, or declare a "match" rule with "by"/],
      ['with a rule', { tagRules: { match: ['tenantId', 'name'] } }, /Add one, or give "match" missing/],
    ])('or says that it searched only the scope, and what helps %s', async (_name, shape, advice) => {
      const { message } = await failure((await open(shape)).importAs(3));
      expect(message).toContain('no row inside the scope has name “x”, and no others were searched.');
      expect(message).toMatch(advice);
    });

    test('or creates it for the tenant', async () => {
      const { importAs, Tag } = await open({ tagRules: { match: { by: ['tenantId', 'name'], missing: 'create' } } });
      const tagIds = [];
      for (const tenant of [2, 3, 3]) tagIds.push((await importAs(tenant)).tagId);
      expect([tagIds, await stored(Tag, 'tenantId')]).toEqual([
        [2, 3, 3],
        [1, 2, 3],
      ]);
    });
  });

  describe("an import under a scope puts no file into the archive's folder", () => {
    test.each(['copy', 'share'])("with mode: '%s', inside JSON and for variants", async (mode) => {
      const files = { file: { mode, variants: ['{dir}/thumb_{name}'] }, 'layout.image': { mode } };
      const { importAs, storage, newFiles } = await open({ rules: { files } });
      const { file, layout } = await importAs(2);
      const thumbnail = file.replace('a.pdf', 'thumb_a.pdf');
      expect([file, layout.image]).toEqual(Array(2).fill(expect.stringMatching(/^copy-\w{16}\/\w+\.pdf$/)));
      expect(await newFiles()).toEqual([file, thumbnail, layout.image].sort());
      expect([await textOf(storage, file), await textOf(storage, thumbnail)]).toEqual(FILES.slice(0, 2));
    });

    test("and gives a key function the importer's tenant", async () => {
      const key = (_, { source, id, name }) => `tenants/${source.tenantId}/${id}/${name}`;
      const { importAs, newFiles } = await open({ rules: { files: { file: { key } } } });
      await importAs(2);
      expect(await newFiles()).toEqual(['tenants/2/2/a.pdf']);
    });

    test.each([
      ['lies outside the new folder', 'thumbs/{name}'],
      ['depends on the old folder', (key) => key.replace('tenants/1/', 'thumbs/')],
    ])('and refuses a variant that %s', async (_name, variant) => {
      const { importAs, storage, newFiles } = await open({ rules: { files: { file: { variants: [variant] } } } });
      await storage.delete(['thumbs/a.pdf']);
      expect((await failure(importAs(2))).facts).toMatchObject({ reason: 'variant_outside_folder', attribute: 'file' });
      expect([await newFiles(), await storage.stat('thumbs/a.pdf')]).toEqual([[], null]);
    });

    test("and refuses a transform that leaves the other tenant's key in the row", async () => {
      const { importAs, Doc } = await open({ rules: { files: ['layout.image'] } });
      const resized = { transform: { layout: (layout) => ({ ...layout, size: 2 }) } };
      expect((await failure(importAs(2, resized))).facts).toMatchObject({
        reason: 'archive_key_kept',
        attribute: 'layout',
      });
      expect(await Doc.count()).toBe(1);
      expect((await importAs(2, { transform: { layout: ({ size }) => ({ size }) } })).layout).toEqual({ size: 1 });
      const onCloning = (clone) => void (clone.layout = { ...clone.layout, size: 2 });
      expect((await importAs(2, { onCloning })).layout).toEqual({ image: expect.stringMatching(/^copy-/), size: 2 });
    });

    test('while a copy under a scope, and an import without one, keep their folder', async () => {
      const { cloner, Doc, importAs } = await open({ associated: false });
      const { clone } = await cloner.duplicate(await Doc.findByPk(1), { scope: scopeOf(1) });
      for (const { file } of [clone, await importAs(1, { scope: {} })]) expect(file).toMatch(/^tenants\/1\/copy-/);
    });
  });
});
