const { utimes, writeFile } = require('node:fs/promises');
const { join } = require('node:path');
const { setTimeout: sleep } = require('node:timers/promises');
const { DataTypes } = require('sequelize');
const { Cloner, cloneable, DiskStorage } = require('sequelize-cloner');
const { define, range } = require('../rules/support');
const { useChildren } = require('../support/children');
const { eachDialect } = require('../support/databases');
const { interceptSql, isCommit } = require('../support/intercept');
const { FILES, openShop } = require('../support/shop');
const { keysOf, useFolders } = require('../support/stores');
const { copyAndUndo, startLog, undo } = require('./support');

const folder = useFolders();
const disk = () => new DiskStorage({ root: folder() });
const start = useChildren();

eachDialect((db) => {
  const open = (options) => openShop(db.sequelize, { root: folder(), ...options });

  test('files in lists, inside JSON, behind addresses and as variants all go', async () => {
    const Post = define(db.sequelize, 'Post', {
      cover: DataTypes.STRING,
      gallery: DataTypes.JSON,
      video: DataTypes.JSON,
    });
    const cover = { url: 'https://files.example/', variants: ['{dir}/thumb_{name}'] };
    cloneable(Post, { files: { cover, gallery: true, 'video.key': true } });
    const [storage, keys] = [disk(), ['a/c 1.png', 'a/thumb_c 1.png', 'g1', 'g2', 'v.mp4']];
    const cloner = await startLog(db.sequelize, { storage });
    for (const key of keys) await storage.write(key, key);
    const post = await Post.create({
      cover: 'https://files.example/a/c%201.png',
      gallery: ['g1', 'g2'],
      video: { key: 'v.mp4' },
    });
    expect((await copyAndUndo(cloner, post)).files).toHaveLength(5);
    expect(await keysOf(storage)).toEqual(keys);
  });

  test('a file stays that another row holds, in whichever attribute, and so does one that was shared or uploaded since', async () => {
    const { cloner, product, storage, Photo } = await open({
      rules: { photo: { files: { file: { mode: 'share' } } } },
    });
    const { runId, clone } = await cloner.duplicate(product);
    await Photo.create({ file: clone.cover });
    await storage.write('uploaded.png', 'new');
    const kept = [...FILES, clone.cover, 'uploaded.png'].sort();
    await clone.update({ cover: 'uploaded.png' });
    const { files, warnings } = await undo(cloner, runId, { force: true });
    expect([files, await keysOf(storage)]).toEqual([[], kept]);
    expect(warnings).toContainEqual(expect.objectContaining({ code: 'kept', count: 1 }));
  });

  test.each([
    ['a query', (url) => `${url}?v=2#top`],
    ['no encoding', (url) => decodeURIComponent(url)],
    ['a doubled slash', (url) => url.replace('/a/', '/a//')],
    ['another host', (url) => url.replace('files.example', 'cdn.example/v1')],
  ])("a file and its variant stay when another row holds the file's address with %s", async (_, respell) => {
    const Post = define(db.sequelize, 'Post', { cover: DataTypes.STRING });
    cloneable(Post, { files: { cover: { url: 'https://files.example/', variants: ['{dir}/thumb_{name}'] } } });
    const storage = disk();
    const cloner = await startLog(db.sequelize, { storage });
    for (const key of ['a/c 1.png', 'a/thumb_c 1.png']) await storage.write(key, key);
    const { runId, clone } = await cloner.duplicate(await Post.create({ cover: 'https://files.example/a/c%201.png' }));
    await Post.create({ cover: respell(clone.cover) });
    expect(await undo(cloner, runId)).toMatchObject({ files: [], warnings: [{ code: 'kept', count: 2 }] });
    expect(await keysOf(storage)).toHaveLength(4);
  });

  describe('with addresses that only toKey can read', () => {
    const url = {
      toKey: (address) => Buffer.from(new URL(address).searchParams.get('file'), 'hex').toString(),
      fromKey: (key) => `https://img.example/large?file=${Buffer.from(key).toString('hex')}`,
    };

    async function openPosts() {
      const Post = define(db.sequelize, 'Post', { cover: DataTypes.TEXT });
      cloneable(Post, { files: { cover: { url, variants: ['{dir}/thumb_{name}'] } } });
      const storage = disk();
      const cloner = await startLog(db.sequelize, { storage });
      for (const key of ['a/c.png', 'a/thumb_c.png']) await storage.write(key, key);
      const { runId, clone } = await cloner.duplicate(await Post.create({ cover: url.fromKey('a/c.png') }));
      await Post.create({ cover: 'no address, so toKey throws' });
      const hold = (options) => Post.create({ cover: clone.cover.replace('large', 'small') }, options);
      return { cloner, storage, runId, hold };
    }

    test('files go that no row holds', async () => {
      const { cloner, storage, runId } = await openPosts();
      await undo(cloner, runId);
      expect(await keysOf(storage)).toHaveLength(2);
    });

    test('an undo keeps the files that a row holds under another address', async () => {
      const { cloner, storage, runId, hold } = await openPosts();
      await hold();
      expect(await undo(cloner, runId)).toMatchObject({ files: [], warnings: [{ code: 'kept', count: 2 }] });
      expect(await keysOf(storage)).toHaveLength(4);
    });

    test.each([
      [true, 4],
      [false, 2],
    ])('a sweep decides only if it has the rule (held: %s)', async (isHeld, left) => {
      const { cloner, storage, runId, hold } = await openPosts();
      const deleting = jest.spyOn(storage, 'delete').mockRejectedValue(new Error('The store is down'));
      await cloner.undo(runId);
      deleting.mockRestore();
      if (isHeld) await hold();
      const withoutRules = new Cloner({ sequelize: db.connect(), storage });
      expect(await withoutRules.sweep({ olderThanMs: 0 })).toMatchObject({ files: 0, skipped: 1 });
      expect(await cloner.sweep({ olderThanMs: 0 })).toMatchObject({ files: 4 - left, skipped: 0 });
      expect(await keysOf(storage)).toHaveLength(left);
    });
  });

  test('a file stays that a row comes to hold after the undo has looked', async () => {
    const { cloner, product, storage, Photo } = await open();
    const { runId, clone } = await cloner.duplicate(product);
    await db.sequelize.transaction(async (transaction) => {
      expect((await cloner.undo(runId, { transaction })).files).toHaveLength(4);
      await Photo.create({ file: clone.cover }, { transaction });
    });
    expect(await keysOf(storage)).toEqual([...FILES, clone.cover].sort());
  });

  test('a file that was written again under its key stays, and one that is gone is passed over', async () => {
    const { cloner, product, storage } = await open({
      rules: { product: { files: { cover: { key: () => 'chosen.png' } } } },
    });
    const { runId } = await cloner.duplicate(product);
    await storage.delete(['chosen.png', (await keysOf(storage, 'photos/copy-'))[0]]);
    await storage.write('chosen.png', 'by someone else');
    expect((await undo(cloner, runId)).files).toHaveLength(2);
    expect(await keysOf(storage)).toEqual(['chosen.png', ...FILES]);
  });

  /** Writes other bytes of the same length. The file system's clock may not have moved on yet. */
  async function rewrite(storage, key) {
    const { size, modifiedAt } = await storage.stat(key);
    await writeFile(join(storage.root, key), 'x'.repeat(size));
    await utimes(join(storage.root, key), new Date(), new Date(+modifiedAt + 5));
  }

  test('a file stays that was rewritten with the same length', async () => {
    const { cloner, product, storage } = await open();
    const { runId, clone } = await cloner.duplicate(product);
    await rewrite(storage, clone.cover);
    const { files, warnings } = await undo(cloner, runId);
    expect([files.length, warnings]).toMatchObject([3, [{ code: 'kept', count: 1 }]]);
    expect(await keysOf(storage)).toEqual([...FILES, clone.cover].sort());
  });

  test('a file stays that is rewritten just before the commit, and the result says so', async () => {
    const { cloner, product, storage } = await open();
    const { runId, clone } = await cloner.duplicate(product);
    interceptSql(db.sequelize, async (sql, send) => {
      if (isCommit(sql) && (await keysOf(storage, '.sequelize-cloner/')).length > 0)
        await rewrite(storage, clone.cover);
      return send();
    });
    const { files, warnings } = await cloner.undo(runId);
    expect([files.length, warnings]).toMatchObject([3, [{ code: 'kept', count: 1 }]]);
    expect(await keysOf(storage)).toEqual([...FILES, clone.cover].sort());
  });

  test('a sweep leaves a file that was rewritten after its undo', async () => {
    const { cloner, product, storage } = await open();
    const { runId, clone } = await cloner.duplicate(product);
    jest.spyOn(storage, 'delete').mockRejectedValueOnce(new Error('down'));
    await cloner.undo(runId);
    await rewrite(storage, clone.cover);
    expect(await cloner.sweep({ olderThanMs: 0 })).toMatchObject({ files: 3 });
    expect(await keysOf(storage)).toEqual([...FILES, clone.cover].sort());
  });

  test('a file stays that a model with another store object for the same folder holds', async () => {
    const Poster = define(db.sequelize, 'Poster', { image: DataTypes.STRING });
    const root = folder();
    cloneable(Poster, { files: { image: { storage: new DiskStorage({ root }) } } });
    const { cloner, product, storage } = await open({ root });
    const { runId, clone } = await cloner.duplicate(product);
    await Poster.create({ image: clone.cover });
    await undo(cloner, runId);
    expect(await keysOf(storage)).toEqual([...FILES, clone.cover].sort());
  });

  test.each(['named', 'given', 'declared'])(
    'files go from a %s store, and those of the same keys elsewhere stay',
    async (kind) => {
      const other = disk();
      const own = kind === 'declared' ? { storage: other } : {};
      const rules = { product: { files: { cover: { ...own, key: () => 'same.png' } } } };
      const { cloner, product, storage } = await open({ rules, storages: kind === 'named' ? { other } : {} });
      await Promise.all([other.write(FILES[0], FILES[0]), storage.write('same.png', FILES[0])]);
      const toStorage = { named: 'other', given: other }[kind];
      expect((await copyAndUndo(cloner, product, { toStorage })).files).toHaveLength(4);
      expect([await keysOf(other), await keysOf(storage)]).toEqual([[FILES[0]], [...FILES, 'same.png']]);
    },
  );

  test('a store that fails after the commit leaves the files to a sweep', async () => {
    const { cloner, product, storage, wholeCopies } = await open();
    const { runId } = await cloner.duplicate(product);
    jest.spyOn(storage, 'delete').mockRejectedValueOnce(new Error('down'));
    expect((await cloner.undo(runId)).warnings.at(-1)).toMatchObject({ code: 'cleanup_failed' });
    expect(await cloner.sweep({ olderThanMs: 0 })).toEqual({ runs: 0, files: 4, skipped: 0 });
    expect(await wholeCopies()).toBe(0);
  });
});

eachDialect((db) => {
  test('a file stays that a second copy shares, when that commits while the first is undone', async () => {
    const Doc = define(db.sequelize, 'Doc', { file: DataTypes.STRING });
    cloneable(Doc, { files: ['file'] });
    const storage = disk();
    const cloner = await startLog(db.sequelize, { storage });
    await storage.write('a.pdf', 'text');
    const { runId, clone } = await cloner.duplicate(await Doc.create({ file: 'a.pdf' }));
    const transaction = await db.sequelize.transaction();
    await cloner.duplicate(clone, { files: { file: false }, transaction });
    const undone = cloner.undo(runId);
    await Promise.race([undone, sleep(500)]);
    await transaction.commit();
    expect(await undone).toMatchObject({ counts: { Doc: 1 }, files: [], warnings: [{ code: 'kept', count: 1 }] });
    expect(await keysOf(storage)).toEqual(['a.pdf', clone.file].sort());
  });
}, 'a server');

eachDialect((db) => {
  test('all the files go, beyond those that the log lists', async () => {
    const { cloner, product, storage, Photo } = await openShop(db.sequelize, { root: folder() });
    await Photo.bulkCreate(range(1000, () => ({ productId: 1, file: FILES[1] })));
    expect((await copyAndUndo(cloner, product)).files).toHaveLength(1004);
    expect(await keysOf(storage)).toEqual(FILES);
  });

  test("a store that only another process's call knew has to be given", async () => {
    const [root, otherRoot] = [folder(), folder()];
    const { cloner } = await openShop(db.sequelize, { root });
    await start(require.resolve('../support/shop-child'), { database: db.config, root, toRoot: otherRoot }).heard(
      'done',
    );
    const [{ id }] = await cloner.history();
    await expect(cloner.undo(id)).rejects.toMatchObject({
      code: 'not_undoable',
      message: expect.stringContaining('toStorage'),
    });
    const toStorage = new DiskStorage({ root: otherRoot });
    expect((await undo(cloner, id, { toStorage })).files).toHaveLength(4);
    expect(await keysOf(toStorage)).toEqual([]);
  });
}, 'any one database');
