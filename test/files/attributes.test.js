const fs = require('node:fs');
const { join } = require('node:path');
const { Readable } = require('node:stream');
const { buffer } = require('node:stream/consumers');
const { DataTypes } = require('sequelize');
const { Cloner, cloneable, DiskStorage } = require('sequelize-cloner');
const { eachDialect } = require('../support/databases');
const { interceptStorage } = require('../support/intercept');
const { useS3 } = require('../support/s3');
const { FILES, openShop } = require('../support/shop');
const { keysOf, textOf, useFolders } = require('../support/stores');

const folder = useFolders();
const s3 = useS3();
const disk = () => new DiskStorage({ root: folder() });
const codesOf = (list) => list.map(({ code }) => code);

/** The five required methods and no more, as a user would write them. */
function memoryStorage() {
  const objects = new Map();
  return {
    stat: async (key) => objects.get(key)?.info ?? null,
    read: async (key) => Readable.from([objects.get(key).bytes]),
    async write(key, body, { contentType } = {}) {
      const bytes = body instanceof Readable ? await buffer(body) : Buffer.from(body);
      if (objects.has(key)) throw Object.assign(new Error('taken'), { code: 'EEXIST' });
      objects.set(key, { bytes, info: { size: bytes.length, contentType, modifiedAt: new Date() } });
    },
    delete: async (keys) => keys.forEach((key) => objects.delete(key)),
    async *list(prefix) {
      yield* [...objects.keys()].filter((key) => key.startsWith(prefix));
    },
  };
}

eachDialect((db) => {
  /** One document whose `file` holds `value`, with the objects `keys`. */
  async function documentWith(
    value,
    rule = true,
    { type = DataTypes.STRING, keys = [value], storage = disk(), ...options } = {},
  ) {
    const Doc = db.sequelize.define('Doc', { file: type }, { timestamps: false });
    cloneable(Doc, { files: { file: rule } });
    await Doc.sync();
    for (const key of keys) await storage.write(key, key);
    const cloner = new Cloner({ sequelize: db.sequelize, storage, ...options });
    const source = await Doc.create({ file: value });
    const copy = async (call, record = source) => (await cloner.duplicate(record, call)).clone.reload();
    return { Doc, cloner, source, storage, copy };
  }
  const parsed = (value) => (typeof value === 'string' ? JSON.parse(value) : value);

  test.each([
    ['disk', disk],
    ['S3', () => s3.storage()],
    ["a user's own store", memoryStorage],
  ])('an awkward key is copied on %s with its name, bytes and content type', async (_, open) => {
    const key = 'menus/café menu+2.pdf';
    const { copy, storage } = await documentWith(key, true, { storage: open(), keys: [] });
    await storage.write(key, 'menu', { contentType: 'application/pdf' });
    const { file } = await copy();
    expect(file).toMatch(/^menus\/.+\/café menu\+2\.pdf$/);
    expect([await textOf(storage, file), (await storage.stat(file)).contentType]).toEqual(['menu', 'application/pdf']);
    expect(await keysOf(storage)).toEqual([file, key].sort());
  });

  test('one missing object of four is named, blocks the copy, and can be cleared or kept', async () => {
    const shop = await openShop(db.sequelize, { root: folder() });
    await shop.storage.delete([FILES[2]]);
    const preview = await shop.cloner.preview(shop.product);
    expect(preview.files.filter(({ missing }) => missing)).toMatchObject([
      { key: FILES[2], model: 'Photo', sourceKey: 2 },
    ]);
    expect(preview.blockers).toMatchObject([{ code: 'missing_file', message: expect.stringContaining(FILES[2]) }]);
    const refusal = { code: 'missing_file', model: 'Photo', key: 2, attribute: 'file' };
    await expect(shop.cloner.duplicate(shop.product)).rejects.toMatchObject(refusal);
    expect([await shop.Product.count(), await shop.Photo.count(), (await keysOf(shop.storage)).length]).toEqual([
      1, 3, 3,
    ]);

    for (const [missing, value] of [
      ['clear', null],
      ['keep', FILES[2]],
    ]) {
      const relations = { photos: { files: { file: { missing } } } };
      const { copyOf, warnings } = await shop.cloner.duplicate(shop.product, { relations });
      expect((await shop.Photo.findByPk(copyOf(shop.Photo, 2))).file).toBe(value);
      expect(codesOf(warnings)).toContain('missing_file');
    }
    expect(await keysOf(shop.storage)).toHaveLength(9);
  });

  test('an address without the rule "url" is missing, and the message names that rule', async () => {
    const { copy } = await documentWith('https://cdn.example.com/a.txt', true, { keys: [] });
    await expect(copy()).rejects.toMatchObject({ code: 'missing_file', message: expect.stringContaining('"url"') });
  });

  test('with that rule, a missing file is not blamed on the address', async () => {
    const url = 'https://cdn.example.com/';
    const { copy } = await documentWith(`${url}a.txt`, { url }, { keys: [] });
    await expect(copy()).rejects.toThrow('is missing. Put it back');
  });

  test("a key that leads out of the store's root blocks the copy, even where a missing file would not", async () => {
    const outer = folder();
    fs.writeFileSync(join(outer, 'outside.txt'), 'secret');
    const storage = new DiskStorage({ root: join(outer, 'a/b') });
    const { cloner, source, Doc } = await documentWith(
      '../../outside.txt',
      { missing: 'clear' },
      { storage, keys: [] },
    );
    expect(codesOf((await cloner.preview(source)).blockers)).toEqual(['storage_failed']);
    await expect(cloner.duplicate(source)).rejects.toMatchObject({ code: 'storage_failed', attribute: 'file' });
    expect([await Doc.count(), fs.readdirSync(outer)]).toEqual([1, ['outside.txt']]);
  });

  test('two columns that name one file get a copy each and a warning, unless one follows the other', async () => {
    const url = 'https://cdn.example.com/';
    const Image = db.sequelize.define('Image', { path: DataTypes.STRING, url: DataTypes.STRING });
    await Image.sync();
    const storage = disk();
    for (const key of ['a.png', 'b.png']) await storage.write(key, key);
    const cloner = new Cloner({ sequelize: db.sequelize, storage });
    const same = await Image.create({ path: 'a.png', url: `${url}a.png` });
    const different = await Image.create({ path: 'a.png', url: `${url}b.png` });

    cloneable(Image, { files: { path: true, url: { url } } });
    const { warnings, totals } = await cloner.preview(same);
    expect([warnings, totals.files]).toMatchObject([[{ code: 'split_file', model: 'Image', attribute: 'url' }], 2]);
    expect((await cloner.preview(different)).warnings).toEqual([]);

    cloneable(Image, { files: ['path'], references: { url: { model: 'Image', pattern: `${url}{path}` } } });
    const result = await cloner.duplicate(same);
    const clone = await result.clone.reload();
    expect([clone.url, result.warnings]).toEqual([url + clone.path, []]);
    expect(await keysOf(storage)).toEqual(['a.png', 'b.png', clone.path]);
  });

  test('an empty attribute stays empty', async () => {
    const { Doc, copy, storage } = await documentWith(null, true, { keys: [] });
    expect([(await copy()).file, (await copy({}, await Doc.create({ file: '' }))).file]).toEqual([null, '']);
    expect(await keysOf(storage)).toEqual([]);
  });

  test('a file can be shared or cleared, and `set` replaces it', async () => {
    const { copy, storage } = await documentWith('a.txt');
    expect((await copy({ files: { file: { mode: 'share' } } })).file).toBe('a.txt');
    expect((await copy({ files: { file: { mode: 'clear' } } })).file).toBeNull();
    expect((await copy({ set: { file: 'upload.txt' } })).file).toBe('upload.txt');
    expect(await keysOf(storage)).toEqual(['a.txt']);
  });

  test('keys do not grow when a copy is copied again and again', async () => {
    const { copy, storage } = await documentWith('docs/a.txt');
    const copies = [await copy()];
    for (let round = 0; round < 3; round++) copies.push(await copy({}, copies.at(-1)));
    expect(new Set(copies.map(({ file }) => file.length)).size).toBe(1);
    expect(await keysOf(storage)).toHaveLength(5);
  });

  test('a new key that does not fit its column is refused before anything is written', async () => {
    const { cloner, source, storage } = await documentWith('twelve-c.txt', true, { type: DataTypes.STRING(12) });
    expect((await cloner.preview(source)).blockers).toMatchObject([{ attribute: 'file' }]);
    await expect(cloner.duplicate(source)).rejects.toMatchObject({ name: 'CloneError', attribute: 'file' });
    expect(await keysOf(storage)).toEqual(['twelve-c.txt']);
  });

  test.each([
    ['a JSON column', DataTypes.JSON, (list) => list, true],
    ['a text column', DataTypes.TEXT, JSON.stringify, { list: true }],
    ...(db.dialect === 'postgres' ? [['an array column', DataTypes.ARRAY(DataTypes.TEXT), (list) => list, true]] : []),
  ])('a list of keys in %s is copied in order, each to an object of its own', async (_, type, store, rule) => {
    const list = ['a/x.txt', 'b/"x", {y}.txt', 'a/x.txt'];
    const { copy, storage } = await documentWith(store(list), rule, { type, keys: list.slice(0, 2) });
    const files = parsed((await copy()).file);
    expect(await Promise.all(files.map((key) => textOf(storage, key)))).toEqual(list);
    expect(files.filter((key) => list.includes(key))).toEqual([]);
    await storage.delete([list[1]]);
    expect(parsed((await copy({ files: { file: { list: true, missing: 'clear' } } })).file)).toHaveLength(2);
  });

  test('a list that is no list is refused with its place', async () => {
    const { cloner, source } = await documentWith('[not json', { list: true }, { keys: [] });
    await expect(cloner.duplicate(source)).rejects.toMatchObject({
      name: 'CloneError',
      model: 'Doc',
      attribute: 'file',
    });
  });

  test('an address is mapped to its key and back, and a foreign one is kept', async () => {
    const url = 'https://cdn.example/files/';
    const { Doc, copy, storage } = await documentWith(`${url}a/caf%C3%A9%201.txt`, { url }, { keys: ['a/café 1.txt'] });
    const { file } = await copy();
    expect(file).toMatch(/^https:\/\/cdn\.example\/files\/a\/.+\/caf%C3%A9%201\.txt$/);
    expect(await textOf(storage, decodeURIComponent(file.slice(url.length)))).toBe('a/café 1.txt');
    expect((await copy({}, await Doc.create({ file: 'https://other.example/a' }))).file).toBe(
      'https://other.example/a',
    );

    const mapping = { toKey: () => 'a/café 1.txt', fromKey: (key) => `blob:${key}` };
    expect(await textOf(storage, (await copy({ files: { file: { url: mapping } } })).file.slice(5))).toBe(
      'a/café 1.txt',
    );
  });

  describe('a key function', () => {
    test("can use the copy's new id", async () => {
      const key = async (_, { id, name, model, attribute, index, source }) =>
        `${model}/${source.id}-${id}/${attribute}${index}/${name}`;
      const { copy, storage } = await documentWith('old/a.txt', { key });
      const { id, file } = await copy();
      expect([file, await textOf(storage, file)]).toEqual([`Doc/1-${id}/file0/a.txt`, 'old/a.txt']);
    });

    test.each(['taken.txt', 'a.txt', '../out.txt', '', undefined, '.sequelize-cloner/x.json'])(
      'that gives %j fails the copy and harms no object',
      async (key) => {
        const { cloner, source, storage, Doc } = await documentWith(
          'a.txt',
          { key: () => key },
          { keys: ['a.txt', 'taken.txt'] },
        );
        await expect(cloner.duplicate(source)).rejects.toMatchObject({ name: 'CloneError', attribute: 'file' });
        expect([await Doc.count(), await keysOf(storage)]).toEqual([1, ['a.txt', 'taken.txt']]);
        expect(await textOf(storage, 'taken.txt')).toBe('taken.txt');
      },
    );

    test('that gives one key for two files fails the copy', async () => {
      const shop = await openShop(db.sequelize, {
        root: folder(),
        rules: { photo: { files: { file: { key: () => 'same' } } } },
      });
      await expect(shop.cloner.duplicate(shop.product)).rejects.toMatchObject({ name: 'CloneError', model: 'Photo' });
      expect(await shop.wholeCopies()).toBe(0);
    });

    test('whose key someone takes at the last moment leaves their object alone', async () => {
      const { cloner, source, storage } = await documentWith('a.txt', { key: () => 'b.txt' });
      interceptStorage(storage, (method, _, run) =>
        method === 'copy' ? storage.write('b.txt', 'theirs').then(run) : run(),
      );
      await expect(cloner.duplicate(source)).rejects.toMatchObject({ code: 'storage_failed' });
      await cloner.sweep({ olderThanMs: 0 });
      expect([await keysOf(storage), await textOf(storage, 'b.txt')]).toEqual([['a.txt', 'b.txt'], 'theirs']);
    });
  });

  test('a hook that replaces the new key leaves no stray object', async () => {
    const { copy, storage } = await documentWith('a.txt');
    expect((await copy({ onCloning: (clone) => void (clone.file = null) })).file).toBeNull();
    expect(await keysOf(storage)).toEqual(['a.txt']);
  });

  test('each attribute can have its own store, and a failure cleans up all of them', async () => {
    const [storage, photos] = [disk(), memoryStorage()];
    const rules = { photo: { files: { file: { storage: 'photos' } } } };
    const { cloner, product } = await openShop(db.sequelize, { storage, storages: { photos }, rules });
    for (const key of FILES.slice(1)) await photos.write(key, key);
    const sizes = async () => [(await keysOf(storage)).length, (await keysOf(photos)).length];
    await expect(cloner.duplicate(product, { onCloned: () => Promise.reject(new Error('no')) })).rejects.toThrow('no');
    expect(await sizes()).toEqual([4, 3]);
    await cloner.duplicate(product);
    expect(await sizes()).toEqual([5, 6]);
    const misspelt = cloner.duplicate(product, { files: { cover: { storage: 'fotos' } } });
    await expect(misspelt).rejects.toMatchObject({ code: 'invalid_rules', message: expect.stringContaining('photos') });
  });

  test('files go from disk to S3 and back', async () => {
    const [remote, local] = [s3.storage(), disk()];
    const { copy, storage } = await documentWith('a/b.pdf', true, { storages: { remote } });
    const there = await copy({ toStorage: 'remote' });
    const back = await copy({ files: { file: { storage: remote } }, toStorage: local }, there);
    expect(await Promise.all([storage, remote, local].map((store) => keysOf(store)))).toEqual([
      ['a/b.pdf'],
      [there.file],
      [back.file],
    ]);
    expect([await textOf(local, back.file), (await remote.stat(there.file)).contentType]).toEqual([
      'a/b.pdf',
      'application/pdf',
    ]);
  });

  test('on S3 a file costs two requests, and several are under way at once', async () => {
    const keys = Array.from({ length: 12 }, (_, index) => `${index}.txt`);
    let [active, most] = [0, 0];
    const client = s3.watch((request, forward) => {
      if (request.kind !== 'PUT copy') return forward();
      most = Math.max(most, ++active);
      return new Promise((resolve) => setTimeout(resolve, 50)).then(forward).finally(() => active--);
    });
    const { copy } = await documentWith(keys, true, {
      type: DataTypes.JSON,
      keys,
      storage: s3.storage({ client }),
      fileConcurrency: 5,
    });
    client.requests.length = 0;
    await copy();
    expect(client.requests.sort()).toEqual([
      ...Array(12).fill('HEAD'),
      'POST delete',
      'PUT',
      ...Array(12).fill('PUT copy'),
    ]);
    expect(most).toBe(5);
  });

  test('a file that vanishes after the plan fails the copy as missing', async () => {
    const { cloner, source, storage } = await documentWith('a.txt');
    const copy = cloner.duplicate(source, { onCloning: () => storage.delete(['a.txt']) });
    await expect(copy).rejects.toMatchObject({ code: 'missing_file', model: 'Doc', key: 1, attribute: 'file' });
    expect(await keysOf(storage)).toEqual([]);
  });
});
