// Files on a store that is far away.
const assert = require('node:assert/strict');
const { randomBytes } = require('node:crypto');
const { copyOwner } = require('../baselines/one-file-at-a-time');
const { openBucket } = require('../bucket');
const { compare } = require('../compare');
const { keyAt } = require('../workloads/files');
const { reported } = require('./figures');

const [FILES, BYTES, LATENCY_MS] = [200, 10_000, 20];

async function compareOnBucket(bucket, stage, rounds) {
  const { Cloner } = require('sequelize-cloner');
  const { S3Storage } = require('sequelize-cloner/s3');
  for (let at = 0; at < FILES; at++) await bucket.put(keyAt(at), randomBytes(BYTES));
  const sources = await bucket.checksums();

  const afterwards = {
    stage,
    async check() {
      const photos = await stage.Root.associations.photos.target.findAll({ order: ['id'] });
      const keys = photos.map(({ file }) => file);
      const stored = await bucket.checksums();
      assert.deepEqual([new Set(keys).size, stored.size], [FILES * 2, FILES * 2]);
      assert.deepEqual(
        keys.slice(FILES).map((key) => stored.get(key)),
        keys.slice(0, FILES).map((key) => sources.get(key)),
      );
    },
    undo: () => bucket.keepOnly(sources).then(stage.removeCopy),
  };
  const storage = new S3Storage({ client: bucket.distant, bucket: bucket.name });
  const cloner = new Cloner({ sequelize: stage.sequelize, storage });
  const contenders = [
    { name: 'cloner', run: () => cloner.duplicate(stage.source, stage.rules), ...afterwards },
    { name: 'one CopyObject at a time', run: () => copyOwner(stage, bucket.distant, bucket.name), ...afterwards },
  ];
  return compare(contenders, { rounds });
}

const s3 = {
  title: `${FILES} files on S3, with ${LATENCY_MS} ms added to each request`,
  needs: 's3',
  isOnce: true,
  async run(bench) {
    const stage = await bench.stage('files', FILES);
    const bucket = await openBucket(LATENCY_MS);
    const entries = await compareOnBucket(bucket, stage, Math.min(bench.rounds, 3)).finally(bucket.remove);
    const speed = entries[1].ms / entries[0].ms;
    return { entries, figures: [reported(`${FILES} files: speed against one at a time`, speed, '×')] };
  },
};

module.exports = { s3 };
