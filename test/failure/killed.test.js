const { DiskStorage } = require('sequelize-cloner');
const { useChildren } = require('../support/children');
const { createDatabase, eachDialect } = require('../support/databases');
const { useS3 } = require('../support/s3');
const { service } = require('../support/services');
const { FILES, openShop } = require('../support/shop');
const { keysOf, useFolders } = require('../support/stores');
const { trackProduct } = require('./changing-shop');

const CHILD = require.resolve('../support/shop-child');
const folder = useFolders();
const start = useChildren();
const s3 = useS3();
const NOW = { olderThanMs: 0 };

eachDialect((db) => {
  /** A shop, and another process that hangs in the middle of a copy. */
  async function hanging(hangAt, { store = 'disk', audit = true, options, s3Options } = {}) {
    const root = folder();
    const place = { bucket: s3.bucket, prefix: root.split('-').at(-1), ...s3Options };
    const storage = store === 'S3' ? s3.storage(place) : new DiskStorage({ root });
    const shop = await openShop(db.sequelize, { storage, audit });
    const inS3 = store === 'S3' ? { config: s3.config, options: place } : undefined;
    const child = start(CHILD, { database: db.config, root, s3: inS3, audit, options, hangAt });
    await child.heard('hanging');
    return { ...shop, child, place };
  }

  test.each([
    ['files', 'disk', true, 2],
    ['files', 'S3', false, 2],
    ['before the commit', 'disk', true, 4],
  ])('a sweep removes all of a run that was killed at "%s" (%s, audit: %s)', async (hangAt, store, audit, files) => {
    const shop = await hanging(hangAt, { store, audit, options: audit ? { idempotencyKey: 'k' } : {} });
    await shop.child.kill();
    const left = await keysOf(shop.storage);
    expect(left).toHaveLength(FILES.length + files + 1);

    expect(await shop.cloner.sweep()).toEqual({ runs: 0, files: 0, skipped: 1 });
    expect(await keysOf(shop.storage)).toEqual(left);
    expect(await shop.cloner.sweep(NOW)).toEqual({ runs: Number(audit), files, skipped: 0 });
    expect(await shop.wholeCopies()).toBe(0);
    expect(await shop.cloner.sweep(NOW)).toEqual({ runs: 0, files: 0, skipped: 0 });
    if (!audit) return;
    expect(await shop.cloner.history()).toMatchObject([{ status: 'failed', model: 'Product', sourceKey: 1 }]);
    expect(await shop.cloner.duplicate(shop.product, { idempotencyKey: 'k' })).toMatchObject({ replayed: false });
  });

  test.each([
    ['disk', false],
    ['S3', true],
  ])('a sweep keeps all of a run that was killed just after its commit (%s, audit: %s)', async (store, audit) => {
    const shop = await hanging('after the commit', { store, audit });
    await shop.child.kill();
    expect(await keysOf(shop.storage, '.sequelize-cloner/')).toHaveLength(1);
    expect(await shop.cloner.sweep(NOW)).toEqual({ runs: 0, files: 0, skipped: 0 });
    expect(await shop.wholeCopies()).toBe(1);
    if (audit) expect(await shop.statuses()).toEqual(['succeeded']);
  });

  test.each([true, false])('a sweep leaves a run of another process alone, however old (audit: %s)', async (audit) => {
    const shop = await hanging('files', { audit });
    expect(await shop.cloner.sweep(NOW)).toEqual({ runs: 0, files: 0, skipped: 1 });
    shop.child.send('go on');
    expect(await shop.child.heard('done')).toMatchObject({ result: { replayed: false } });
    expect(await shop.wholeCopies()).toBe(1);
    if (audit) expect(await shop.statuses()).toEqual(['succeeded']);
  });

  test('a sweep leaves a live run alone whose hook has changed every file attribute', async () => {
    const shop = await hanging('after a hook', { audit: false });
    expect(await shop.cloner.sweep(NOW)).toEqual({ runs: 0, files: 0, skipped: 1 });
    expect(await keysOf(shop.storage)).toHaveLength(FILES.length * 2 + 1);
    await shop.child.kill();
    expect(await shop.cloner.sweep(NOW)).toEqual({ runs: 0, files: FILES.length, skipped: 0 });
  });

  test.each([
    ['into', 'before the commit', { files: 4, copies: 0 }],
    ['into', 'after the commit', { files: 0, copies: 1 }],
    ['times', 'before the commit', { files: 12, copies: 0 }],
    ['times', 'after the commit', { files: 0, copies: 3 }],
  ])('with %s, a run that is killed %s is all or nothing after a sweep', async (option, hangAt, { files, copies }) => {
    const root = folder();
    const shop = await openShop(db.sequelize, { root });
    const options = option === 'into' ? await shop.intoShelf() : { times: 3 };
    const child = start(CHILD, { database: db.config, root, task: 'duplicateMany', options, hangAt });
    await child.heard('hanging');
    await child.kill();
    expect(await shop.cloner.sweep(NOW)).toEqual({ runs: Number(copies === 0), files, skipped: 0 });
    expect(await shop.wholeCopies()).toBe(copies);
  });

  /** A shop with one copy, and another process that hangs while it undoes that. */
  async function undoing(hangAt) {
    const root = folder();
    const shop = await openShop(db.sequelize, { root });
    const { runId } = await shop.cloner.duplicate(shop.product);
    const child = start(CHILD, { database: db.config, root, task: 'undo', runId, hangAt });
    await child.heard('hanging');
    return { ...shop, runId, child };
  }

  test('a sweep keeps the whole copy of an undo that is alive, or was killed before its commit', async () => {
    const { cloner, child, runId, wholeCopies } = await undoing('before the commit');
    expect(await cloner.sweep(NOW)).toEqual({ runs: 0, files: 0, skipped: 1 });
    await child.kill();
    expect(await cloner.sweep(NOW)).toEqual({ runs: 1, files: 0, skipped: 0 });
    expect([await wholeCopies(), (await cloner.getRun(runId)).undoneAt]).toEqual([1, null]);
    await cloner.undo(runId);
    expect(await wholeCopies()).toBe(0);
  });

  test.each([
    ['after the commit', 4],
    ['half of the files', 2],
  ])('a sweep finishes an undo that was killed at "%s"', async (hangAt, files) => {
    const { cloner, child, runId, wholeCopies } = await undoing(hangAt);
    await child.kill();
    expect(await cloner.sweep(NOW)).toEqual({ runs: 0, files, skipped: 0 });
    expect([await wholeCopies(), (await cloner.getRun(runId)).undoneAt]).toEqual([0, expect.any(Date)]);
  });

  test.each([
    ['before the commit', 1],
    ['after the commit', 0],
  ])('a refresh that is killed %s is all or nothing after a sweep', async (hangAt, runs) => {
    const root = folder();
    const shop = await openShop(db.sequelize, { root });
    const { clone, changeSource, contentsOf, strayFiles } = await trackProduct(shop);
    const before = await contentsOf(clone);
    await changeSource();
    const after = await contentsOf(shop.product);
    const child = start(CHILD, { database: db.config, root, task: 'refresh', hangAt });
    await child.heard('hanging');
    await child.kill();

    // The two new files are removed, or else the two that they replace.
    expect(await shop.cloner.sweep(NOW)).toEqual({ runs, files: 2, skipped: 0 });
    expect([await contentsOf(clone), await strayFiles()]).toEqual([runs > 0 ? before : after, []]);
    expect(await shop.cloner.refresh(clone)).toMatchObject({ conflicts: [] });
    expect([await contentsOf(clone), await strayFiles()]).toEqual([after, []]);
  });

  test("a sweep leaves the files of another database's run alone", async () => {
    const shop = await hanging('after the commit');
    await shop.child.kill();
    const other = await createDatabase(db);
    try {
      const { cloner } = await openShop(other.connect(), { root: folder() });
      expect(await cloner.sweep({ ...NOW, storages: [shop.storage] })).toEqual({ runs: 0, files: 0, skipped: 1 });
      expect(await shop.wholeCopies({ strays: true })).toBe(1);
    } finally {
      await other.drop();
    }
  });

  (service('s3') ? test : test.skip)('a sweep aborts the multipart uploads of a killed run', async () => {
    const shop = await hanging('UploadPartCopyCommand', { store: 'S3', s3Options: { multipartThreshold: 0 } });
    const listing = { Bucket: s3.bucket, Prefix: shop.place.prefix };
    await shop.child.kill();
    expect((await s3.client.listMultipartUploads(listing)).Uploads.length).toBeGreaterThan(0);
    await shop.cloner.sweep(NOW);
    expect((await s3.client.listMultipartUploads(listing)).Uploads).toBeUndefined();
    expect(await shop.wholeCopies()).toBe(0);
  });
}, 'two connections');
