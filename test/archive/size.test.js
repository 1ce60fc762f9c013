const { writeSync } = require('node:fs');
const { open } = require('node:fs/promises');
const { join } = require('node:path');
const { Readable, Writable } = require('node:stream');
const { setImmediate: turn } = require('node:timers/promises');
const { failure, range } = require('../rules/support');
const { textOf } = require('../support/stores');
const { COUNTS, useSchools } = require('./school');

const { folder, staging, production } = useSchools();

const ZEROS = Buffer.alloc(1 << 20);
const BLOCK_HEADER_BYTES = 5;
const HUGE = 2 ** 32 + ZEROS.length;

/** Writes a file in which zeros take no room. */
async function sparseFile(path) {
  const file = await open(path, 'w');
  let size = 0;
  return Writable.fromWeb(
    new WritableStream({
      write(chunk) {
        const rest = chunk.subarray(BLOCK_HEADER_BYTES);
        const isBlank = rest.length > 1000 && rest.equals(ZEROS.subarray(0, rest.length));
        writeSync(file.fd, chunk, 0, isBlank ? BLOCK_HEADER_BYTES : chunk.length, size);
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
