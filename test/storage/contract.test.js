const { randomBytes } = require('node:crypto');
const { PassThrough, Readable } = require('node:stream');
const { DiskStorage } = require('../../src/storage/disk');
const { isAlreadyThere, transferFile } = require('../../src/storage/transfer');
const { useS3 } = require('../support/s3');
const { bytesOf, keysOf, textOf, useFolders } = require('../support/stores');

const folder = useFolders();
const s3 = useS3();
const STORES = { DiskStorage: () => new DiskStorage({ root: folder() }), S3Storage: () => s3.storage() };
const failureOf = (promise) => promise.then(Promise.reject.bind(Promise, new Error('It resolved')), (error) => error);

describe.each(Object.keys(STORES))('%s', (name) => {
  let store;
  beforeEach(() => void (store = STORES[name]()));

  test.each([
    ['a text', () => 'héllo', 'héllo'],
    ['a buffer', () => Buffer.from('héllo'), 'héllo'],
    ['a stream of unknown length', () => Readable.from(['hé', Buffer.from('llo')]), 'héllo'],
    ['nothing', () => '', ''],
  ])('gives back %s as it was written', async (_, body, text) => {
    await store.write('a/b/note.txt', body());
    expect(await textOf(store, 'a/b/note.txt')).toBe(text);
    const info = await store.stat('a/b/note.txt');
    expect(info).toMatchObject({ size: Buffer.byteLength(text), contentType: 'text/plain' });
    expect(Math.abs(info.modifiedAt - Date.now())).toBeLessThan(60_000);
  });

  test('knows no missing key, no folder and nothing below a file', async () => {
    await store.write('a/b.txt', 'b');
    for (const key of ['nothing.txt', 'a', 'a/b.txt/c']) {
      expect(await store.stat(key)).toBeNull();
      await expect(store.read(key)).rejects.toMatchObject({ code: 'missing_file' });
      await expect(store.copy(key, 'copy')).rejects.toMatchObject({ code: 'missing_file' });
    }
    expect(await keysOf(store)).toEqual(['a/b.txt']);
  });

  test.each(['menus/café menu+2.pdf', '100% a&b=c#1;x.pdf', 'a%20b/日本語 🙂.pdf', `<i>"it's"</i> (1)*.pdf`])(
    'copies, lists and deletes %s',
    async (key) => {
      await store.write(key, 'menu');
      await store.copy(key, `new/${key}`);
      expect(await textOf(store, `new/${key}`)).toBe('menu');
      expect(await store.stat(`new/${key}`)).toMatchObject({ size: 4, contentType: 'application/pdf' });
      expect(await keysOf(store, 'new/')).toEqual([`new/${key}`]);
      await store.delete([key]);
      expect(await keysOf(store)).toEqual([`new/${key}`]);
    },
  );

  test('never overwrites', async () => {
    await store.write('a', 'first');
    await store.write('b', 'second');
    for (const call of [() => store.write('a', 'x'), () => store.copy('b', 'a'), () => store.copy('a', 'a')]) {
      const error = await failureOf(call());
      expect([error.code, isAlreadyThere(error)]).toEqual(['storage_failed', true]);
      expect(await textOf(store, 'a')).toBe('first');
    }
  });

  test('lets exactly one of several writers have a key', async () => {
    await store.write('source', 'copied');
    const calls = [store.copy('source', 'key'), store.write('key', 'written'), store.copy('source', 'key')];
    const results = await Promise.allSettled(calls);
    expect(results.filter(({ reason }) => isAlreadyThere(reason))).toHaveLength(2);
    expect(await textOf(store, 'key')).toBe(results[1].status === 'fulfilled' ? 'written' : 'copied');
  });

  test('lists by the start of the key, not only by folder', async () => {
    const keys = ['.hidden/a', 'ab/c', 'ab/d/e', 'abc', 'b/ab'];
    await Promise.all(keys.map((key) => store.write(key, key)));
    expect(await keysOf(store)).toEqual(keys);
    expect(await keysOf(store, 'ab')).toEqual(['ab/c', 'ab/d/e', 'abc']);
    expect(await keysOf(store, 'ab/d')).toEqual(['ab/d/e']);
    expect(await keysOf(store, 'none/')).toEqual([]);
  });

  test('deletes missing keys and empty lists without complaint', async () => {
    await store.write('a/kept', '1');
    await store.delete([]);
    await store.delete(['gone', 'a', 'a/gone', 'a/kept/below']);
    expect(await keysOf(store)).toEqual(['a/kept']);
  });

  test.each(['', '../../outside.txt', 'a/../../b', 'a\0b', undefined])(
    'refuses the key %j in every call',
    async (key) => {
      await store.write('a', '1');
      await store.write('b', '2');
      const calls = ['stat', 'read'].map((method) => () => store[method](key));
      calls.push(
        () => store.write(key, 'x'),
        () => store.copy(key, 'c'),
        () => store.copy('a', key),
      );
      calls.push(() => store.delete([key, 'b']));
      for (const call of calls) {
        await expect(call()).rejects.toMatchObject({
          code: 'storage_failed',
          message: expect.stringMatching(/is refused/),
        });
      }
      expect(await keysOf(store)).toEqual(['a']);
    },
  );

  test('leaves nothing when the body fails, early or late', async () => {
    const early = new PassThrough().destroy(new Error('broken pipe'));
    await expect(store.write('early', early)).rejects.toThrow('broken pipe');
    const late = Readable.from(
      (async function* () {
        yield 'the first half';
        throw new Error('broken pipe');
      })(),
    );
    await expect(store.write('x/late', late)).rejects.toThrow('broken pipe');
    expect(await keysOf(store)).toEqual([]);
  });

  test('leaves nothing when a call is aborted, and releases the body', async () => {
    await store.write('a', '1');
    const controller = new AbortController();
    const { signal } = controller;
    const body = new Readable({ read: () => controller.abort(new Error('stop')) });
    body.push('a start');
    await expect(store.write('b', body, { signal })).rejects.toThrow('stop');
    expect(body.destroyed).toBe(true);
    await expect(store.copy('a', 'c', { signal })).rejects.toBe(signal.reason);
    await expect(store.stat('a', { signal })).rejects.toBe(signal.reason);
    await expect(store.read('a', { signal })).rejects.toBe(signal.reason);
    expect(await keysOf(store)).toEqual(['a']);
  });

  describe.each(Object.keys(STORES))('to another %s', (other) => {
    test('transfers bytes and content type, and never overwrites', async () => {
      const target = STORES[other]();
      const bytes = randomBytes(name === other ? 1000 : 11 * 2 ** 20);
      await store.write('in/café.png', bytes);
      await transferFile(store, 'in/café.png', target, 'out/café.png', {});
      expect((await bytesOf(target, 'out/café.png')).equals(bytes)).toBe(true);
      expect(await target.stat('out/café.png')).toMatchObject({ contentType: 'image/png', size: bytes.length });
      expect(isAlreadyThere(await failureOf(transferFile(store, 'in/café.png', target, 'out/café.png', {})))).toBe(
        true,
      );
      await expect(transferFile(store, 'gone', target, 'x', {})).rejects.toMatchObject({ code: 'missing_file' });
      expect(await keysOf(target)).toEqual(['out/café.png']);
    });
  });
});
