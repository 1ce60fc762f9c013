const { open } = require('node:fs/promises');
const { join } = require('node:path');
const { PassThrough, Readable, Writable } = require('node:stream');
const { buffer } = require('node:stream/consumers');
const { setImmediate: turn } = require('node:timers/promises');
const { ZipWriter } = require('../../src/archive/format/zip-writer');
const { failure, range } = require('../rules/support');
const { textOf } = require('../support/stores');
const { COUNTS, useSchools } = require('./school');
const { unzip } = require('./zip');

const { folder, staging, production } = useSchools();

const ZEROS = Buffer.alloc(1 << 20);
const HUGE = 2 ** 32 + ZEROS.length;

/** Writes a file in which zeros take no room. */
async function sparseFile(path) {
  const file = await open(path, 'w');
  let size = 0;
  return Writable.fromWeb(
    new WritableStream({
      async write(chunk) {
        if (!ZEROS.equals(chunk)) await file.write(chunk, 0, chunk.length, size);
        size += chunk.length;
      },
      close: () => file.close(),
    }),
  );
}

test('a file of more than 4 GB, and the entries after it, stream through an archive', async () => {
  const [from, here] = [await staging(), await production()];
  const before = process.memoryUsage.rss();
  let [arrived, most] = [0, before];
  const onProgress = () => void (most = Math.max(most, process.memoryUsage.rss()));
  const replace = (storage, method, forCover) => {
    const own = storage[method].bind(storage);
    storage[method] = async (key, ...rest) => (key.endsWith('a.png') ? forCover(...rest) : own(key, ...rest));
  };
  replace(from.storage, 'stat', () => ({ size: HUGE }));
  replace(from.storage, 'read', () => Readable.from(range(HUGE / ZEROS.length, () => ZEROS)));
  replace(here.storage, 'write', async (body) => {
    for await (const chunk of body) {
      arrived += chunk.length;
      onProgress();
    }
  });

  const path = join(folder(), 'huge.zip');
  await from.cloner.export(from.course, await sparseFile(path), { onProgress });
  const [{ counts }] = await here.cloner.import(path);
  const { video } = await here.Lesson.findByPk(2);
  expect([counts, arrived, await textOf(here.storage, video)]).toEqual([COUNTS, HUGE, 'the video']);
  expect(most - before).toBeLessThan(256 << 20);
}, 900_000);

test('an export reads small files no faster than its destination takes them', async () => {
  const from = await staging();
  const keys = range(200, (at) => `videos/${at}.mp4`);
  await from.Lesson.bulkCreate(keys.map((video) => ({ courseId: 1, video })));
  const stop = new AbortController();
  let reads = 0;
  from.storage.stat = async () => ({ size: 8000 });
  from.storage.read = async () => (reads++, Readable.from([Buffer.alloc(8000)]));
  const stalling = new Writable({
    async write(_chunk, _encoding, done) {
      if (reads === 0) return done();
      // The store answers without I/O, so these turns are enough to read all of it.
      for (let turns = 0; turns < keys.length; turns++) await turn();
      stop.abort();
    },
  });
  expect((await failure(from.cloner.export(from.course, stalling, { signal: stop.signal }))).code).toBe('aborted');
  expect(reads).toBeLessThan(keys.length / 2);
});

test('the entries that are written are not looked through again for each new one, and all are in the directory', async () => {
  const sink = new PassThrough();
  const [writer, bytes] = [new ZipWriter(sink, undefined), buffer(sink)];
  const names = range(100, (at) => `files/${at}`);
  for (const name of names) await writer.add(name, [Buffer.from(name)], false);
  expect(writer.zip.entries).toHaveLength(1);
  await writer.end();
  const entries = Object.entries(await unzip(await bytes));
  expect(entries.map(([name, content]) => [name, String(content)])).toEqual(names.map((name) => [name, name]));
});
