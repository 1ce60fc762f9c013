const { randomBytes } = require('node:crypto');
const { setTimeout: sleep } = require('node:timers/promises');
const { service } = require('../test/support/services');

function connect() {
  process.env.AWS_SDK_JS_NODE_VERSION_SUPPORT_WARNING_DISABLED = 'true';
  const url = new URL(service('s3'));
  return new (require('@aws-sdk/client-s3').S3)({
    endpoint: url.origin,
    region: 'us-east-1',
    forcePathStyle: true,
    credentials: { accessKeyId: decodeURIComponent(url.username), secretAccessKey: decodeURIComponent(url.password) },
    requestChecksumCalculation: 'WHEN_REQUIRED',
    responseChecksumValidation: 'WHEN_REQUIRED',
  });
}

/** A new bucket on the server of TEST_S3_URL. Every request of `distant` waits `latencyMs` first. */
async function openBucket(latencyMs) {
  const [near, distant] = [connect(), connect()];
  const handler = distant.config.requestHandler;
  const handle = handler.handle.bind(handler);
  handler.handle = (...request) => sleep(latencyMs).then(() => handle(...request));
  const Bucket = `cloner-bench-${randomBytes(6).toString('hex')}`;
  await near.createBucket({ Bucket });

  const bucket = {
    name: Bucket,
    distant,
    put: (Key, Body) => near.putObject({ Bucket, Key, Body, ContentType: 'image/jpeg' }),
    /** Each object's checksum by its key. */
    async checksums() {
      const { Contents = [] } = await near.listObjectsV2({ Bucket });
      return new Map(Contents.map(({ Key, ETag }) => [Key, ETag]));
    },
    async keepOnly(kept) {
      const Objects = [...(await bucket.checksums()).keys()].filter((key) => !kept.has(key)).map((Key) => ({ Key }));
      if (Objects.length > 0) await near.deleteObjects({ Bucket, Delete: { Objects } });
    },
    async remove() {
      await bucket.keepOnly(new Set());
      await near.deleteBucket({ Bucket });
      for (const client of [near, distant]) client.destroy();
    },
  };
  return bucket;
}

module.exports = { openBucket };
