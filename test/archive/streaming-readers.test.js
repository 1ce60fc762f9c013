const { randomBytes } = require('node:crypto');
const { PassThrough, Readable } = require('node:stream');
const { buffer } = require('node:stream/consumers');
const { crc32, inflateRawSync } = require('node:zlib');
const yauzl = require('yauzl');
const { dataDescriptor } = require('../../src/runs/archive/format/zip-records');
const { ZipWriter } = require('../../src/runs/archive/format/zip-writer');
const { range } = require('../rules/support');
const { useSchools } = require('./school');
const { exported, unzip } = require('./zip');

const { staging } = useSchools();

/** Reads the entries from the front and without the directory, on the terms of Java's ZipInputStream. */
function readAsStream(bytes) {
  const entries = {};
  let at = 0;
  while (bytes.readUInt32LE(at) === 0x04034b50) {
    const [flags, method, nameLength, extraLength] = [6, 8, 26, 28].map((field) => bytes.readUInt16LE(at + field));
    // Only a Deflate stream shows its own end, which an entry needs when its sizes follow its data.
    expect({ hasDescriptor: Boolean(flags & 8), method }).toEqual({ hasDescriptor: true, method: 8 });
    const start = at + 30 + nameLength + extraLength;
    const { buffer: content, engine } = inflateRawSync(bytes.subarray(start), { info: true });
    entries[bytes.toString('utf8', at + 30, at + 30 + nameLength)] = content;
    at = start + engine.bytesWritten;
    const descriptor = range(4, (field) => bytes.readUInt32LE(at + 4 * field));
    expect(descriptor).toEqual([0x08074b50, crc32(content), engine.bytesWritten, content.length]);
    at += 16;
  }
  expect(bytes.readUInt32LE(at)).toBe(0x02014b50);
  return entries;
}

const asHex = (entries) => Object.entries(entries).map(([name, content]) => [name, content.toString('hex')]);

test.each([0, 1, 65_535, 65_536, 200_000])('an archive with a file of %d bytes reads as a stream', async (size) => {
  const from = await staging();
  const cover = randomBytes(size);
  await from.storage.delete(['covers/a.png']);
  await from.storage.write('covers/a.png', cover);
  const archive = await exported(from.cloner, from.course);
  const entries = asHex(readAsStream(archive));
  expect(entries).toEqual(asHex(await unzip(archive)));
  expect(entries).toContainEqual([expect.stringMatching(/\.png$/), cover.toString('hex')]);
});

test('the bytes of an archive do not depend on the chunks in which a store gives a file', async () => {
  const from = await staging();
  const content = randomBytes(200_000);
  from.storage.stat = async () => ({ size: content.length });
  const archives = [];
  for (const size of [1000, 70_000]) {
    const chunks = range(Math.ceil(content.length / size), (at) => content.subarray(at * size, (at + 1) * size));
    from.storage.read = async () => Readable.from([...chunks, Buffer.alloc(0)]);
    archives.push(await exported(from.cloner, from.course));
  }
  expect(archives[0].equals(archives[1])).toBe(true);
  expect(Object.keys(readAsStream(archives[0]))).toContain('manifest.json');
});

test('a data descriptor has 64-bit sizes for a large entry, and not for a small one that follows it', () => {
  const lengthOf = (entry) => dataDescriptor({ crc: 0, offset: 0, size: 1, packedSize: 1, ...entry }).length;
  expect(
    [{ offset: 2 ** 32 }, { size: 2 ** 32 - 1 }, { size: 2 ** 32 }, { packedSize: 2 ** 32 }].map(lengthOf),
  ).toEqual([16, 16, 24, 24]);
});

test('the directory lists every entry, also beyond the 65,535 that need no ZIP64', async () => {
  const sink = new PassThrough();
  const [writer, bytes] = [new ZipWriter(sink, undefined), buffer(sink)];
  const names = range(65_537, (at) => `files/${at}`);
  for (const name of names) await writer.add(name, [Buffer.from(name)], false);
  await writer.end();
  const file = await yauzl.fromBufferPromise(await bytes, { lazyEntries: true });
  const entries = [];
  for await (const entry of file.eachEntry()) entries.push(entry);
  expect(entries.map(({ fileName }) => fileName).join()).toBe(names.join());
  expect(String(await buffer(await file.openReadStreamPromise(entries.at(-1))))).toBe(names.at(-1));
});
