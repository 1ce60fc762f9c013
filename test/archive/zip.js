// Reads and writes archives as docs/archive-format.md describes them. It shares no code with the library.
const { createHash } = require('node:crypto');
const { PassThrough } = require('node:stream');
const { buffer } = require('node:stream/consumers');
const yauzl = require('yauzl');
const yazl = require('yazl');

const sha256 = (bytes) => createHash('sha256').update(bytes).digest('hex');

/** The archive of some records, as bytes. */
async function exported(cloner, records, options) {
  const stream = new PassThrough();
  const bytes = buffer(stream);
  bytes.catch(() => {});
  await cloner.export(records, stream, options);
  return bytes;
}

/** The entries' bytes by name. */
async function unzip(bytes) {
  const file = await yauzl.fromBufferPromise(bytes, { lazyEntries: true, decodeStrings: false });
  const entries = {};
  for await (const entry of file.eachEntry())
    entries[String(entry.fileName)] = await buffer(await file.openReadStreamPromise(entry));
  return entries;
}

/** `rename` may give names that no careful writer would. `options` has yazl's, by the name of an entry. */
async function zip(entries, { rename = (name) => name, options = {} } = {}) {
  const file = new yazl.ZipFile();
  for (const [name, bytes] of Array.isArray(entries) ? entries : Object.entries(entries)) {
    file.addBuffer(Buffer.from(bytes), 'entry', options[name]);
    file.entries.at(-1).utf8FileName = Buffer.from(rename(name));
  }
  file.end();
  return buffer(file.outputStream);
}

const linesOf = (bytes) =>
  String(bytes)
    .split('\n')
    .slice(0, -1)
    .map((line) => JSON.parse(line));

/** An archive as data: its manifest, its lines by model, and its files with their contents. */
async function read(bytes) {
  const entries = await unzip(bytes);
  const manifest = JSON.parse(entries['manifest.json']);
  const byModel = (part) =>
    Object.fromEntries(
      manifest.models.filter((model) => model[part]).map((model) => [model.name, linesOf(entries[model[part].entry])]),
    );
  const files = manifest.files ? linesOf(entries[manifest.files.entry]) : [];
  return {
    manifest,
    rows: byModel('rows'),
    outside: byModel('outside'),
    files: files.map((file) => ({ ...file, content: entries[file.entry] })),
  };
}

function sealed({ sha256: _old, ...manifest }) {
  return JSON.stringify({ ...manifest, sha256: sha256(JSON.stringify(manifest)) });
}

/** What a stranger can do: change anything in an archive, and put its checksums right. */
async function forged(bytes, change) {
  const archive = await read(bytes);
  change(archive);
  const { manifest, files } = archive;
  const entries = {};
  const put = (entry, content) => {
    entries[entry] = content;
    return { entry, bytes: content.length, sha256: sha256(content) };
  };
  const putLines = (entry, lines) => ({
    ...put(entry, Buffer.from(lines.map((line) => `${JSON.stringify(line)}\n`).join(''))),
    count: lines.length,
  });
  for (const model of manifest.models) {
    for (const part of ['rows', 'outside']) {
      const lines = Object.hasOwn(archive[part], model.name) ? archive[part][model.name] : undefined;
      model[part] = lines && putLines(`${part}/${model.name}.ndjson`, lines);
    }
  }
  manifest.files = putLines(
    'files.ndjson',
    files.map(({ content, ...file }) => ({ ...file, ...put(file.entry, content) })),
  );
  return zip({ ...entries, 'manifest.json': sealed(manifest) });
}

module.exports = { exported, forged, read, sealed, sha256, unzip, zip };
