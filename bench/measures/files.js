// A gigabyte of files on disk, through an archive.
const assert = require('node:assert/strict');
const { createHash, randomBytes } = require('node:crypto');
const { createReadStream } = require('node:fs');
const { mkdir, rm, writeFile } = require('node:fs/promises');
const { dirname, join } = require('node:path');
const { runAlone } = require('../alone');
const { enter } = require('../contenders');
const { keyAt } = require('../workloads/files');
const { limited, reported } = require('./figures');

/** In megabytes: one file that is bigger than the memory allowed, and many small ones. */
const SIZES = [500, ...Array(500).fill(1)];

const pathOf = ({ folder }, key) => join(folder, 'files', key);

async function writeFiles(stage) {
  await mkdir(dirname(pathOf(stage, keyAt(0))), { recursive: true });
  function* noise(megabytes) {
    for (let written = 0; written < megabytes; written++) yield randomBytes(1e6);
  }
  for (const [at, size] of SIZES.entries()) await writeFile(pathOf(stage, keyAt(at)), noise(size));
}

async function checksums(stage) {
  const sums = [];
  for (const { file } of await stage.Root.associations.photos.target.findAll({ order: ['id'] })) {
    const hash = createHash('sha1');
    for await (const chunk of createReadStream(pathOf(stage, file), { highWaterMark: 1 << 20 })) hash.update(chunk);
    sums.push(hash.digest('hex'));
  }
  return sums;
}

const files = {
  title: '1 GB of files, exported and imported, once, in new processes',
  isLarge: true,
  isOnce: true,
  async run(bench) {
    const stage = await bench.stage('files', SIZES.length);
    const other = await stage.openOther();
    await writeFiles(stage);
    const exported = await runAlone(await enter(stage, 'export'));
    const imported = await runAlone({ ...(await enter(stage, 'import')), prepare: undefined });
    assert.deepEqual(await checksums(other), await checksums(stage), "The imported files don't equal their sources.");
    for (const { folder } of [stage, other]) await rm(folder, { recursive: true });

    const entries = [exported, imported];
    const figures = entries.flatMap(({ name, ms, peakMb }) => {
      const label = `1 GB of files, ${name}: time and peak memory`;
      return [reported(label, ms / 1000, ' s'), limited(label, peakMb, ' MB', 250)];
    });
    return { entries, figures };
  },
};

module.exports = { files };
