const fs = require('node:fs');
const { join } = require('node:path');
const { DiskStorage } = require('../../src/storage/disk');
const { isAlreadyThere, transferFile } = require('../../src/storage/transfer');
const { until } = require('../support/children');
const { keysOf, textOf, useFolders } = require('../support/stores');

const folder = useFolders();
let outside, root, store;
const tree = (path) => fs.readdirSync(path, { recursive: true }).sort();

beforeEach(() => {
  outside = folder();
  root = join(folder(), 'not/yet/there');
  store = new DiskStorage({ root });
  fs.writeFileSync(join(outside, 'secret.txt'), 'secret');
});

test('needs a root', () => {
  for (const options of [undefined, {}, { root: '' }]) expect(() => new DiskStorage(options)).toThrow(/needs a folder/);
});

test('is empty before its root exists, and creates the root with the first write', async () => {
  expect([await store.stat('a'), await keysOf(store), await store.delete(['a'])]).toEqual([null, [], undefined]);
  await store.write('a/b.pdf', 'x');
  await store.copy('a/b.pdf', 'c.pdf');
  expect(tree(root)).toEqual(['a', 'a/b.pdf', 'c.pdf']);
});

test('touches nothing outside its root, by absolute paths or through links', async () => {
  await store.write('own.txt', 'own');
  fs.symlinkSync(outside, join(root, 'door'));
  fs.symlinkSync(join(outside, 'secret.txt'), join(root, 'window.txt'));
  const keys = [join(outside, 'secret.txt'), 'door/secret.txt', 'door/new/deep.txt', 'window.txt', 'a\\..\\..\\b', '.'];
  for (const key of keys) {
    const calls = [store.stat(key), store.read(key), store.write(key, 'x'), store.delete([key])];
    for (const { reason } of await Promise.allSettled([...calls, store.copy(key, 'c'), store.copy('own.txt', key)])) {
      expect(reason).toMatchObject({ code: 'storage_failed', message: expect.stringMatching(/is refused/) });
    }
  }
  expect(await keysOf(store)).toEqual(['own.txt']);
  expect(await keysOf(store, 'door/')).toEqual([]);
  expect(await keysOf(store, '../')).toEqual([]);
  expect(tree(outside)).toEqual(['secret.txt']);
  expect(fs.readFileSync(join(outside, 'secret.txt'), 'utf8')).toBe('secret');
});

test('writes nothing through a link whose target does not exist yet', async () => {
  await store.write('own.txt', 'own');
  fs.symlinkSync(join(outside, 'new'), join(root, 'link'));
  for (const key of ['link', 'link/file']) {
    await expect(store.write(key, 'x')).rejects.toMatchObject({ code: 'storage_failed' });
    await expect(store.copy('own.txt', key)).rejects.toMatchObject({ code: 'storage_failed' });
  }
  expect(tree(outside)).toEqual(['secret.txt']);
});

test('follows a root that is a link, and links that stay inside it', async () => {
  await store.write('real/a.txt', 'a');
  fs.symlinkSync(root, join(outside, 'current'));
  fs.symlinkSync('real', join(root, 'alias'));
  expect(await textOf(new DiskStorage({ root: join(outside, 'current') }), './alias/a.txt')).toBe('a');
});

test('removes the folders that a delete empties, but not the root', async () => {
  await Promise.all(['a/b/c/1', 'a/2', 'd/e/3'].map((key) => store.write(key, '')));
  await store.delete(['a/b/c/1', 'd/e/3']);
  expect(tree(root)).toEqual(['a', 'a/2']);
  await store.delete(['a/2']);
  expect(tree(root)).toEqual([]);
});

test('loses no write to a concurrent delete in the same folder', async () => {
  await store.write('source', 'x');
  const churn = async (worker) => {
    for (let round = 0; round < 60; round++) {
      const key = `a/b/c/${worker}-${round}`;
      await (worker % 2 ? store.write(key, 'x') : store.copy('source', key));
      expect(await textOf(store, key)).toBe('x');
      await store.delete([key]);
    }
  };
  await Promise.all([0, 1, 2, 3].map(churn));
  expect(tree(root)).toEqual(['source']);
});

test('says why a write failed without naming a path of the server, and leaves no folder', async () => {
  await store.write('file', 'x');
  for (const key of ['file/below', 'file/far/below', `new/${'n'.repeat(300)}`]) {
    const error = await store.write(key, 'x').catch((caught) => caught);
    expect([error.code, isAlreadyThere(error)]).toEqual(['storage_failed', false]);
    expect(error.message).not.toContain(root);
  }
  expect(tree(root)).toEqual(['file']);
});

test('stops in the middle of a large copy when it is aborted', async () => {
  await store.write('film.mp4', '');
  fs.truncateSync(join(root, 'film.mp4'), 2 ** 32);
  const controller = new AbortController();
  const copy = store.copy('film.mp4', 'new/film.mp4', { signal: controller.signal });
  await until(async () => (await store.stat('new/film.mp4'))?.size);
  controller.abort(new Error('stop'));
  await expect(copy).rejects.toThrow('stop');
  expect(tree(root)).toEqual(['film.mp4']);
});

test('takes the content type from the extension alone', async () => {
  for (const [key, contentType] of [
    ['A.JPG', 'image/jpeg'],
    ['pdf', 'application/octet-stream'],
    ['a.png/b', 'application/octet-stream'],
  ]) {
    await store.write(key, '');
    expect(await store.stat(key)).toMatchObject({ contentType });
  }
});

test('streams from a subclass that changes what it reads', async () => {
  class Shouting extends DiskStorage {
    async read(key) {
      return (await super.read(key)).map((chunk) => String(chunk).toUpperCase());
    }
  }
  await transferFile(new Shouting({ root: outside }), 'secret.txt', store, 'a.txt', {});
  expect(await textOf(store, 'a.txt')).toBe('SECRET');
});
