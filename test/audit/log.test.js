const { DataTypes } = require('sequelize');
const { Cloner, cloneable } = require('sequelize-cloner');
const { eachDialect } = require('../support/databases');
const { COUNTS, FILES, openShop } = require('../support/shop');
const { useFolders } = require('../support/stores');

const folder = useFolders();
const fail = () => Promise.reject(new Error('no'));

eachDialect((db) => {
  const open = (options) => openShop(db.sequelize, { root: folder(), ...options });

  /** Everything in the log's own tables, as text. */
  async function storedText() {
    const tables = (await db.sequelize.getQueryInterface().showAllTables()).map((table) => table.tableName ?? table);
    const own = tables.filter((name) => /cloner/i.test(name));
    expect(own.length).toBeGreaterThan(1);
    return JSON.stringify(
      await Promise.all(own.map((name) => db.sequelize.getQueryInterface().select(null, name, { raw: true }))),
    );
  }

  test('the log says to migrate before it is used, and migrating twice is harmless', async () => {
    const { product, storage, wholeCopies } = await open({ audit: false });
    const cloner = new Cloner({ sequelize: db.sequelize, storage, audit: true });
    const calls = ['duplicate', 'enqueue', 'copiedFrom', 'copiesOf'].map((name) => () => cloner[name](product));
    for (const call of [...calls, () => cloner.history(), () => cloner.findRun('k')]) {
      await expect(call()).rejects.toMatchObject({
        code: 'not_migrated',
        message: expect.stringContaining('migrate()'),
      });
    }
    expect(await wholeCopies()).toBe(0);
    const applied = await Promise.all([cloner.migrate(), cloner.migrate()]);
    expect(applied.map(({ length }) => length > 0).sort()).toEqual([false, true]);
    expect([await cloner.migrate(), await cloner.history()]).toEqual([[], []]);
  });

  test('without audit the log says to turn it on', async () => {
    const { cloner, product } = await open({ audit: false });
    for (const call of [
      cloner.history(),
      cloner.enqueue(product),
      cloner.duplicate(product, { idempotencyKey: 'k' }),
    ].map((c) => c.catch((e) => e))) {
      expect(await call).toMatchObject({ code: 'invalid_rules', message: expect.stringContaining('audit') });
    }
  });

  test('an entry holds who copied what, with counts, files, warnings and times', async () => {
    const { cloner, product } = await open();
    const actor = { id: 7, name: `Zoë 🙂 O'Neil $1 \\ "?"` };
    const before = Date.now();
    const { clone, runId } = await cloner.duplicate(product, {
      actor: { ...actor, password: 'hunter2' },
      set: { name: 'Stool' },
    });
    const run = await cloner.getRun(runId);
    const record = { model: 'Product', sourceKey: 1, cloneKey: clone.id, counts: COUNTS };
    expect(run).toMatchObject({
      ...record,
      id: runId,
      status: 'succeeded',
      records: [record],
      error: null,
      progress: null,
    });
    expect(run).toMatchObject({ options: { set: ['name'] }, warnings: [{ code: 'renamed', attribute: 'slug' }] });
    expect(run).toMatchObject({ fileCount: 4, bytes: FILES.join('').length });
    expect(run.actor).toEqual(actor);
    expect(run.files).toContainEqual({
      model: 'Product',
      attribute: 'cover',
      from: FILES[0],
      to: clone.cover,
      size: 16,
    });
    const times = [before, +run.createdAt, +run.finishedAt, Date.now()];
    expect(times).toEqual([...times].sort());
    expect(run.durationMs).toBeLessThanOrEqual(times[3] - before);
    expect(await cloner.history()).toEqual([run]);
    for (const id of ['nonsense', '', "'", '\0', undefined, 7]) expect(await cloner.getRun(id)).toBeNull();
  });

  test('no attribute value reaches the log, from options, warnings or errors', async () => {
    const { cloner, product, Product } = await open();
    await product.update({ slug: 'zzsecret', name: 'zzname' });
    await cloner.duplicate(product, {
      set: { name: 'zzset' },
      context: { token: 'zzcontext' },
      actor: { id: 1, password: 'zzpassword' },
      idempotencyKey: 'key',
      scope: { Product: { name: ['zzname', 'zzset'] }, Tag: db.sequelize.literal("name <> 'zzwhere'") },
      relations: {
        photos: {
          where: { caption: 'zzwhere' },
          set: { caption: 'zznested' },
          transform: { caption: { append: 'zzappend' } },
        },
      },
    });
    await expect(cloner.duplicate(product, { set: { slug: 'zzsecret' } })).rejects.toMatchObject({
      code: 'unique_conflict',
    });
    const onCloned = (_clone, _source, { transaction }) => Product.create({ slug: 'zzsecret' }, { transaction });
    await expect(cloner.duplicate(product, { onCloned })).rejects.toThrow();
    if (db.dialect !== 'sqlite') {
      const set = { id: 'zzinvalid' };
      await expect(cloner.duplicate(product, { set, validate: false })).rejects.toThrow();
    }
    expect(await storedText()).not.toMatch(/.{0,80}zz(secret|name|set|context|password|where|nested|append|invalid)/);
  });

  test('a success is not in the log before its copy is committed', async () => {
    const { cloner, product } = await open();
    const transaction = await db.sequelize.transaction();
    await cloner.duplicate(product, { transaction });
    if (db.name !== 'sqlite-memory') expect(await cloner.history({ status: 'succeeded' })).toEqual([]);
    await transaction.commit();
    expect(await cloner.history({ status: 'succeeded' })).toHaveLength(1);
  });

  test('history is filtered and paged, newest first', async () => {
    const { cloner, product, Product, Photo } = await open();
    const [photo, ids] = [await Photo.findByPk(2), []];
    for (const [record, id] of [
      [product, 1],
      [photo, 'ann'],
      [product, 'Ann'],
      [photo, 1],
    ]) {
      ids.push((await cloner.duplicate(record, { actor: { id } })).runId);
    }
    await cloner.duplicate(product, { onCloned: fail }).catch(() => {});
    const all = await cloner.history();
    ids.push(all[0].id);
    const found = async (query) => (await cloner.history(query)).map(({ id }) => ids.indexOf(id));
    expect(await found()).toEqual([4, 3, 2, 1, 0]);
    expect(await found({ model: Product })).toEqual([4, 2, 0]);
    expect(await found({ model: ['Photo', 'Gone'], sourceKey: '2' })).toEqual([3, 1]);
    expect(await found({ model: [] })).toEqual([]);
    expect(await found({ actor: 'ann' })).toEqual([1]);
    expect(await found({ actor: { id: '1' }, model: 'Photo' })).toEqual([3]);
    expect(await found({ actor: "' OR ''='" })).toEqual([]);
    expect(await found({ status: 'failed' })).toEqual([4]);
    expect(await found({ since: all[3].createdAt, until: all[1].createdAt })).toEqual([2, 1]);
    expect(await found({ limit: 2, offset: 1 })).toEqual([3, 2]);
    expect(await found({ limit: 2, before: ids[3] })).toEqual([2, 1]);
    for (const query of [
      { limit: -1 },
      { offset: 'x' },
      { status: 'done' },
      { since: new Date(NaN) },
      { modle: 'Photo' },
    ]) {
      await expect(cloner.history(query)).rejects.toMatchObject({ code: 'invalid_rules' });
    }
  });

  test('every copied row knows its source and its copies', async () => {
    const { cloner, product, Photo, Tagging } = await open();
    const first = await cloner.duplicate(product);
    await cloner.duplicate(product, { onCloned: fail }).catch(() => {});
    const second = await cloner.duplicate(product);
    expect(await cloner.copiedFrom(first.clone)).toEqual({ model: 'Product', key: 1, runId: first.runId });
    expect([await cloner.copiedFrom(product), await cloner.copiesOf(first.clone)]).toEqual([null, []]);
    const copies = [second, first].map(({ copyOf, runId }) => ({ model: 'Photo', key: copyOf(Photo, 2), runId }));
    expect(await cloner.copiesOf(await Photo.findByPk(2))).toEqual(copies);
    expect(await cloner.copiesOf(await Photo.findByPk(2), { limit: 1 })).toEqual([copies[0]]);
    expect(await cloner.copiedFrom(await Photo.findByPk(copies[1].key))).toMatchObject({ key: 2 });
    const link = await Tagging.findOne({ where: { productId: second.clone.id, tagId: 2 } });
    expect(await cloner.copiedFrom(link)).toMatchObject({ key: { productId: 1, tagId: 2 } });
  });

  test('a copy of several records is one run that each of them finds', async () => {
    const { cloner, Photo } = await open();
    const results = await cloner.duplicateMany(await Photo.findAll({ order: ['id'] }));
    const records = results.map(({ clone }, index) => ({
      sourceKey: index + 1,
      cloneKey: clone.id,
      counts: { Photo: 1 },
    }));
    expect(await cloner.history({ model: Photo, sourceKey: 3 })).toMatchObject([{ records, fileCount: 3 }]);
  });

  test.each([
    ['serial', { type: DataTypes.INTEGER, autoIncrement: true }, (index) => index + 1, 5],
    ['serial, with gaps', { type: DataTypes.BIGINT, autoIncrement: true }, (index) => 2 + index * index, 20],
    ['UUID', { type: DataTypes.UUID, defaultValue: DataTypes.UUIDV4 }, () => undefined, 100],
  ])('the key map of 3,000 rows is whole and compact (%s)', async (_, id, idOf, bytesPerRow) => {
    const List = db.sequelize.define('List', {}, { timestamps: false });
    const Item = db.sequelize.define(
      'Item',
      { id: { ...id, primaryKey: true }, n: DataTypes.INTEGER },
      { timestamps: false },
    );
    List.hasMany(Item, { as: 'items' });
    cloneable(List, { relations: ['items'] });
    await db.sequelize.sync();
    const list = await List.create();
    await Item.bulkCreate(Array.from({ length: 3000 }, (_, n) => ({ id: idOf(n), n, ListId: list.id })));
    if (db.dialect === 'postgres' && id.autoIncrement)
      await db.sequelize.query(`SELECT setval('"Items_id_seq"', 1e7::int)`);
    const cloner = new Cloner({ sequelize: db.sequelize, audit: true });
    await cloner.migrate();
    await cloner.duplicate(list);
    for (const n of [0, 1, 999, 1000, 2048, 2999]) {
      const [source, copy] = await Item.findAll({ where: { n }, order: ['ListId'] });
      expect(String((await cloner.copiedFrom(copy)).key)).toBe(String(source.id));
      expect((await cloner.copiesOf(source)).map(({ key }) => String(key))).toEqual([String(copy.id)]);
      expect(await cloner.copiedFrom(source)).toBeNull();
    }
    const bytesPerChecksum = 12;
    expect((await storedText()).length).toBeLessThan(3000 * (bytesPerRow + bytesPerChecksum));
  });
});
