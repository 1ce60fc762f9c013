const { randomBytes } = require('node:crypto');
const { Readable } = require('node:stream');
const { S3 } = require('@aws-sdk/client-s3');
const { S3Storage } = require('sequelize-cloner/s3');
const { startChild } = require('./children');
const { service } = require('./services');
const { keysOf } = require('./stores');

process.env.AWS_SDK_JS_NODE_VERSION_SUPPORT_WARNING_DISABLED = 'true';

function configOf(address) {
  const url = new URL(address);
  return {
    endpoint: url.origin,
    region: 'us-east-1',
    forcePathStyle: true,
    credentials: { accessKeyId: url.username || 'test', secretAccessKey: url.password || 'test' },
    requestChecksumCalculation: 'WHEN_REQUIRED',
    responseChecksumValidation: 'WHEN_REQUIRED',
  };
}

/**
 * Gives the enclosing suite an S3 server: the real one when TEST_S3_URL names it, or else an emulator that has no
 * tags and no multipart copy. `config` is plain data, so a child process can connect with it.
 */
function useS3() {
  const buckets = [];
  const clients = [];
  let emulator;
  const s3 = {
    connect: (changes) => clients[clients.push(new S3({ ...s3.config, ...changes })) - 1],
    async createBucket() {
      const Bucket = `cloner-test-${randomBytes(6).toString('hex')}`;
      await s3.client.createBucket({ Bucket });
      buckets.push(Bucket);
      return Bucket;
    },
    /** An empty store: a new folder in the suite's bucket. */
    storage: (options) =>
      new S3Storage({ client: s3.client, bucket: s3.bucket, prefix: randomBytes(4).toString('hex'), ...options }),
    /**
     * A client whose every HTTP request goes through `intercept(request, forward)`, below the SDK's retries.
     * `requests` lists them, as in "PUT copy" or "POST uploads".
     */
    watch(intercept = (_request, forward) => forward(), changes = {}) {
      const client = s3.connect(changes);
      const handler = client.config.requestHandler;
      const handle = handler.handle.bind(handler);
      client.requests = [];
      handler.handle = (request, options) => {
        const topic = ['uploads', 'partNumber', 'uploadId', 'tagging', 'acl', 'delete', 'list-type'];
        const copy = request.headers['x-amz-copy-source'] && 'copy';
        const kind = [request.method, topic.find((name) => name in request.query), copy].filter(Boolean).join(' ');
        client.requests.push(kind);
        return intercept({ ...request, kind }, () => handle(request, options));
      };
      return client;
    },
  };

  beforeAll(async () => {
    if (!service('s3')) emulator = startChild(require.resolve('./fauxqs'));
    s3.config = configOf(service('s3') ?? (await emulator.heard('listening')).endpoint);
    s3.client = s3.connect();
    s3.bucket = await s3.createBucket();
  });
  afterAll(async () => {
    for (const bucket of emulator ? [] : buckets) {
      const storage = new S3Storage({ client: s3.client, bucket });
      await storage.delete(await keysOf(storage));
      await s3.client.deleteBucket({ Bucket: bucket });
    }
    for (const client of clients) client.destroy();
    await emulator?.kill();
  });
  return s3;
}

/** What an interceptor returns in the server's place. */
function answer(statusCode, body = '', headers = {}) {
  return Promise.resolve({ response: { statusCode, headers, body: Readable.from([Buffer.from(body)]) } });
}

function refusal(statusCode, code) {
  return answer(statusCode, `<Error><Code>${code}</Code><Message>Refused</Message></Error>`);
}

module.exports = { answer, refusal, useS3 };
