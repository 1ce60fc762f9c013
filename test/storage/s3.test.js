const { randomBytes } = require('node:crypto');
const { createServer } = require('node:http');
const { once } = require('node:events');
const { Readable } = require('node:stream');
const { S3Storage } = require('sequelize-cloner/s3');
const { isAlreadyThere, transferFile } = require('../../src/storage/transfer');
const { answer, refusal, useS3 } = require('../support/s3');
const { describeWith } = require('../support/services');
const { bytesOf, keysOf, textOf } = require('../support/stores');

const MIB = 2 ** 20;
const s3 = useS3();
const IN_PARTS = { multipartThreshold: 0, partSize: 5 * MIB };
const KMS_KEY = 'arn:aws:kms:us-east-1:111122223333:key/1';
const PROPERTIES = {
  contentType: 'text/x-menu',
  contentDisposition: 'attachment; filename="menu.txt"',
  contentEncoding: 'identity',
  contentLanguage: 'fr',
  cacheControl: 'max-age=60',
  metadata: { chef: 'Zoë 日本', table: '4' },
};
let prefix;
beforeEach(() => void (prefix = `${randomBytes(4).toString('hex')}/`));

const open = (options) => s3.storage({ prefix, ...options });
const at = (key, Bucket = s3.bucket) => ({ Bucket, Key: prefix + key });
const uploads = async () => (await s3.client.listMultipartUploads({ Bucket: s3.bucket, Prefix: prefix })).Uploads ?? [];
/** A client that gives `respond`'s answer to one kind of request. */
const failing = (kind, respond) =>
  s3.watch((request, forward) => (request.kind === kind ? respond(request, forward) : forward()));

/** The headers of the request that starts a copy, when the source's HEAD has these on top of its own. */
async function headersOfCopy(extra, options = {}, source = {}) {
  let sent;
  const client = s3.watch(async ({ kind, headers }, forward) => {
    if (kind === 'GET tagging') return refusal(501, 'NotImplemented');
    if (kind === 'HEAD') return forward().then((result) => (Object.assign(result.response.headers, extra), result));
    sent = headers;
    return refusal(400, 'FarEnough');
  });
  const copy = open({ client, ...options }).copyFrom(open({ client, ...source }), 'a', 'b', { vacant: true });
  await expect(copy).rejects.toThrow('FarEnough');
  return sent;
}

test.each([
  [{ client: undefined }, /S3Client/],
  [{ bucket: '' }, /bucket's name/],
  [{ partSize: MIB }, /5242880 to 5368709120 as `partSize`/],
  [{ multipartThreshold: 6 * 1024 * MIB }, /multipartThreshold/],
  [{ timeoutMs: '5' }, /timeoutMs/],
])('refuses the options %j', (options, message) => {
  expect(() => open(options)).toThrow(message);
  expect(() => open(options)).toThrow(
    expect.objectContaining({ facts: expect.objectContaining({ reason: 'misuse' }) }),
  );
});

test('keeps its keys in the folder that the prefix names', async () => {
  const store = new S3Storage({ client: s3.client, bucket: s3.bucket, prefix: `${prefix}files` });
  await store.write('a', '1');
  await open().write('files-of-others', '2');
  expect(await keysOf(open())).toEqual(['files-of-others', 'files/a']);
  expect(await keysOf(store)).toEqual(['a']);
});

test('refuses a key past 1,024 bytes, prefix included, without asking the server', async () => {
  const client = s3.watch();
  await expect(open({ client }).write('é'.repeat(510), 'x')).rejects.toThrow(/allows 1024 bytes/);
  expect(client.requests).toEqual([]);
});

test('needs one request for a copy whose source it has seen and whose key is known to be free', async () => {
  await open().write('a', '1');
  const client = s3.watch();
  const store = open({ client });
  const info = await store.stat('a');
  await store.copy('a', 'b', { info, vacant: true });
  await store.copy('a', 'c', { info });
  expect(client.requests).toEqual(['HEAD', 'PUT copy', 'HEAD', 'PUT copy']);
});

test('gives an etag that changes when an object is rewritten with the same length', async () => {
  const store = open();
  await store.write('a', '1');
  const { etag } = await store.stat('a');
  expect(etag).toBe((await s3.client.headObject(at('a'))).ETag);
  await s3.client.putObject({ ...at('a'), Body: '2' });
  expect((await store.stat('a')).etag).not.toBe(etag);
});

test('does not hand the etag to the store that receives a copy', async () => {
  await open().write('a', '1', PROPERTIES);
  const write = jest.fn();
  await transferFile(open(), 'a', { write }, 'b', {});
  expect(write.mock.calls[0][2]).toEqual({ ...PROPERTIES, size: 1 });
});

test('does not take a missing bucket for a missing file', async () => {
  await expect(open({ bucket: 'cloner-no-such-bucket' }).stat('a')).rejects.toThrow(/NoSuchBucket.*`bucket`/);
});

describe.each([
  ['whole', {}],
  ['in parts', IN_PARTS],
])('the request for a copy %s', (_, mode) => {
  const SETTINGS = {
    'x-amz-storage-class': 'STANDARD_IA',
    'x-amz-server-side-encryption': 'aws:kms',
    'x-amz-server-side-encryption-aws-kms-key-id': KMS_KEY,
    'x-amz-server-side-encryption-bucket-key-enabled': 'true',
    'x-amz-website-redirect-location': '/elsewhere',
  };
  beforeEach(() => open().write('a', '1'));

  test("repeats the source's storage class and encryption, and has no ACL", async () => {
    const sent = await headersOfCopy(SETTINGS, mode);
    expect(sent).toMatchObject(SETTINGS);
    expect(Object.keys(sent).filter((name) => /acl|grant|directive/.test(name))).toEqual([]);
  });

  test("prefers the store's own settings", async () => {
    const options = {
      ...mode,
      acl: 'private',
      storageClass: 'STANDARD',
      encryption: { ServerSideEncryption: 'AES256' },
    };
    const sent = await headersOfCopy(SETTINGS, options);
    expect(sent).toMatchObject({
      'x-amz-acl': 'private',
      'x-amz-storage-class': 'STANDARD',
      'x-amz-server-side-encryption': 'AES256',
    });
    expect(sent).not.toHaveProperty('x-amz-server-side-encryption-aws-kms-key-id');
  });

  test('takes a KMS key to another bucket only within its region', async () => {
    const header = 'x-amz-server-side-encryption-aws-kms-key-id';
    const [target, source] = [{ ...mode, bucket: 'other' }, {}];
    expect(await headersOfCopy(SETTINGS, target, source)).toHaveProperty(header, KMS_KEY);
    const abroad = { ...SETTINGS, [header]: KMS_KEY.replace('us-east-1', 'eu-west-1') };
    expect(await headersOfCopy(abroad, target, source)).not.toHaveProperty(header);
  });
});

describe('a refusal', () => {
  beforeEach(() => open().write('a', '1'));

  test.each([
    [403, 'InvalidObjectState', /archived: restore it/],
    [400, 'AccessControlListNotSupported', /ACLs turned off/],
    [403, 'AccessDenied', /s3:GetObjectTagging and s3:PutObjectTagging unless `tags` is false/],
  ])('%d %s names the way out', async (status, code, message) => {
    const copy = open({ client: failing('PUT copy', () => refusal(status, code)) }).copy('a', 'b');
    await expect(copy).rejects.toMatchObject({ code: 'storage_failed', message: expect.stringMatching(message) });
  });

  test('without s3:ListBucket is not taken for a missing file, and allows what is safe', async () => {
    const client = s3.watch(async ({ kind }, forward) => {
      if (kind === 'GET list-type') return refusal(403, 'AccessDenied');
      const result = await forward();
      return kind === 'HEAD' && result.response.statusCode === 404 ? answer(403) : result;
    });
    const store = open({ client });
    await expect(store.stat('missing')).rejects.toThrow(/s3:ListBucket/);
    await expect(store.copy('a', 'b')).rejects.toThrow(/s3:ListBucket/);
    await store.copy('a', 'c', { vacant: true });
    await store.write('d', '2');
    expect(await keysOf(open())).toEqual(['a', 'c', 'd']);
  });

  test('of HEAD is settled by a listing where the policy allows one', async () => {
    const store = open({ client: failing('HEAD', () => answer(403)) });
    expect(await store.stat('missing')).toBeNull();
    await expect(store.stat('a')).rejects.toThrow(/s3:GetObject/);
  });

  test.each([
    ['SlowDown', () => refusal(503, 'SlowDown')],
    ['an error inside a 200', () => refusal(200, 'InternalError')],
    ['a server that has no conditions', () => refusal(501, 'NotImplemented')],
  ])('by %s is tried again', async (_, respond) => {
    let calls = 0;
    await open({ client: failing('PUT copy', (_, forward) => (calls++ ? forward() : respond())) }).copy('a', 'b');
    expect(await textOf(open(), 'b')).toBe('1');
  });

  test('by the condition means that the key is taken', async () => {
    const client = failing('PUT copy', ({ headers }, forward) =>
      headers['if-none-match'] === '*' ? refusal(412, 'PreconditionFailed') : forward(),
    );
    expect(
      isAlreadyThere(
        await open({ client })
          .copy('a', 'b')
          .catch((error) => error),
      ),
    ).toBe(true);
  });

  test.each([
    ['is a success when the retry met its own object', (forward) => forward(), false],
    ["is a clash when the retry met someone else's", () => open().write('b', '2'), true],
  ])('after a lost answer %s', async (_, meanwhile, clash) => {
    let calls = 0;
    const client = failing('PUT copy', async (_, forward) => {
      if (calls++) return refusal(412, 'PreconditionFailed');
      await meanwhile(forward);
      throw Object.assign(new Error('socket hang up'), { code: 'ECONNRESET' });
    });
    expect(
      await open({ client })
        .copy('a', 'b')
        .then(() => false, isAlreadyThere),
    ).toBe(clash);
  });
});

test('gives up on a server that stops answering, before or during the body', async () => {
  const server = createServer((request, response) => {
    if (request.method === 'GET') response.writeHead(200, { 'content-length': 10 }).write('half');
  }).listen(0, '127.0.0.1');
  await once(server, 'listening');
  try {
    const store = open({
      client: s3.connect({ endpoint: `http://127.0.0.1:${server.address().port}` }),
      timeoutMs: 500,
    });
    await expect(store.stat('a')).rejects.toThrow('no answer within 500 ms');
    await expect(textOf(store, 'a')).rejects.toThrow('no data for 500 ms');
  } finally {
    server.close().closeAllConnections();
  }
});

describe('a download whose checksum the SDK verifies', () => {
  let [server, closed] = [];
  const checking = (options) => {
    const endpoint = `http://127.0.0.1:${server.address().port}`;
    return open({ client: s3.connect({ endpoint, responseChecksumValidation: 'WHEN_SUPPORTED' }), ...options });
  };
  beforeEach(async () => {
    server = createServer((request, response) => {
      closed = new Promise((resolve) => request.socket.once('close', resolve));
      response.writeHead(200, { 'content-length': 10, 'x-amz-checksum-crc32': 'AAAAAA==' }).write('half');
      if (request.url.includes('/damaged')) response.end('-wrong');
    }).listen(0, '127.0.0.1');
    await once(server, 'listening');
  });
  afterEach(() => server.close().closeAllConnections());

  test('fails when it stalls, and frees its connection', async () => {
    await expect(textOf(checking({ timeoutMs: 500 }), 'a')).rejects.toThrow('no data for 500 ms');
    await closed;
  });

  test('ends with its signal, and frees its connection', async () => {
    const controller = new AbortController();
    const body = await checking().read('a', { signal: controller.signal });
    controller.abort();
    await expect(body.toArray()).rejects.toMatchObject({ name: 'AbortError' });
    await closed;
  });

  test('still fails when the checksum is wrong', async () => {
    await expect(textOf(checking(), 'damaged')).rejects.toThrow('Checksum mismatch');
  });
});

describe('a client whose credentials never arrive', () => {
  const stuck = (options, asked = () => {}) =>
    open({ client: s3.connect({ credentials: () => new Promise(asked) }), ...options });
  const WITH_SIGNAL = [
    ['stat', (store, options) => store.stat('a', options)],
    ['read', (store, options) => store.read('a', options)],
    ['write', (store, options) => store.write('b', '1', options)],
    ['copy', (store, options) => store.copy('a', 'b', options)],
    ['copyFrom', (store, options) => store.copyFrom(open(), 'a', 'b', options)],
  ];
  beforeEach(() => open().write('a', '1'));

  test.each([
    ...WITH_SIGNAL,
    ['delete', (store) => store.delete(['a'])],
    ['list', keysOf],
    ['discardUnfinished', (store) => store.discardUnfinished(['a'])],
  ])('times out in %s', async (_, call) => {
    await expect(call(stuck({ timeoutMs: 50 }))).rejects.toThrow('no answer within 50 ms');
  });

  test.each(WITH_SIGNAL)('can be aborted in %s', async (_, call) => {
    const controller = new AbortController();
    const store = stuck({}, () => controller.abort(new Error('stop')));
    await expect(call(store, { signal: controller.signal })).rejects.toThrow(/^stop$/);
  });
});

test('a write can be aborted while it waits for its body', async () => {
  const controller = new AbortController();
  async function* stalling() {
    yield 'half';
    await new Promise(() => controller.abort(new Error('stop')));
  }
  await expect(open().write('a', Readable.from(stalling()), { signal: controller.signal })).rejects.toThrow(/^stop$/);
  expect(await keysOf(open())).toEqual([]);
});

test('waits for a copy that is under way when it is aborted, so that no object appears later', async () => {
  await open().write('a', '1');
  const controller = new AbortController();
  const client = failing('PUT copy', (_, forward) => (controller.abort(), forward()));
  await open({ client }).copy('a', 'b', { signal: controller.signal });
  expect(await keysOf(open())).toEqual(['a', 'b']);
});

describe('deleting', () => {
  test('sends 1,000 keys at a time, goes on after a failure inside a 200, and reports it', async () => {
    const batches = [];
    const client = failing('POST delete', ({ body }) => {
      batches.push(body.match(/<Key>/g).length);
      const error = `<Error><Key>${prefix}k7</Key><Code>AccessDenied</Code><Message>No</Message></Error>`;
      return answer(200, `<DeleteResult>${batches.length === 1 ? error : ''}</DeleteResult>`);
    });
    const keys = Array.from({ length: 2001 }, (_, index) => `k${index}`);
    await expect(open({ client }).delete(keys)).rejects.toThrow(/“k7”.*AccessDenied.*s3:DeleteObject/);
    expect(batches).toEqual([1000, 1000, 1]);
  });

  test('goes key by key on a server that refuses the batch', async () => {
    await Promise.all(['a', 'b'].map((key) => open().write(key, '1')));
    await open({ client: failing('POST delete', () => refusal(400, 'MissingContentMD5')) }).delete(['a', 'b']);
    expect(await keysOf(open())).toEqual([]);
  });
});

test('reads no further ahead of a slow upload than a few parts', async () => {
  let [produced, sent, lead] = [0, 0, 0];
  const chunk = Buffer.alloc(MIB);
  const source = {
    stat: async () => ({ size: 100 * MIB }),
    read: async () =>
      new Readable({
        read() {
          this.push(produced++ < 100 ? chunk : null);
        },
      }),
  };
  const client = s3.watch(async ({ kind }, forward) => {
    if (kind === 'POST uploadId') return answer(200, '<CompleteMultipartUploadResult/>');
    if (kind !== 'PUT partNumber') return forward();
    await new Promise((resolve) => setTimeout(resolve, 10));
    lead = Math.max(lead, produced - sent);
    sent += 5;
    return answer(200, '', { etag: '"1"' });
  });
  await transferFile(source, 'a', open({ client }), 'b', {});
  expect(sent).toBe(100);
  expect(lead).toBeLessThanOrEqual(16);
});

describeWith('s3')('on a real server', () => {
  const TAGS = [
    { Key: 'a b', Value: 'é+=/' },
    { Key: 'kind', Value: 'menu' },
  ];
  const BIG = randomBytes(11 * MIB);
  const tagsOf = async (object) => (await s3.client.getObjectTagging(object)).TagSet ?? [];
  const isPublic = async (key) => (await s3.client.getObjectAcl(at(key))).Grants.some(({ Grantee }) => Grantee.URI);

  describe.each([
    ['whole', {}],
    ['in parts', IN_PARTS],
  ])('a copy %s', (_, mode) => {
    beforeEach(async () => {
      await open({ acl: 'public-read' }).write('é +?.txt', 'menu', PROPERTIES);
      await s3.client.putObjectTagging({ ...at('é +?.txt'), Tagging: { TagSet: TAGS } });
    });

    test.each([
      ['in its bucket', async () => ({}), true],
      ['in another bucket', async () => ({ bucket: await s3.createBucket() }), true],
      [
        'behind another name for the server',
        async () => ({ endpoint: s3.config.endpoint.replace('127.0.0.1', 'localhost') }),
        false,
      ],
    ])('keeps the properties and tags %s', async (_, place, onServer) => {
      const { bucket = s3.bucket, ...changes } = await place();
      const client = s3.watch(undefined, changes);
      const target = open({ ...mode, client, bucket });
      await transferFile(open(), 'é +?.txt', target, 'copy', {});
      expect(client.requests.some((kind) => kind.endsWith('copy'))).toBe(onServer);
      expect(await textOf(target, 'copy')).toBe('menu');
      expect(await target.stat('copy')).toMatchObject(PROPERTIES);
      expect(await tagsOf(at('copy', bucket))).toEqual(TAGS);
    });

    test('leaves the tags behind when it is told to', async () => {
      const client = s3.watch(({ headers }, forward) => {
        // Ceph 16 ignores the directive, so what can be checked here is the request.
        if (!mode.partSize && headers['x-amz-copy-source']) expect(headers['x-amz-tagging-directive']).toBe('REPLACE');
        expect(headers).not.toHaveProperty('x-amz-tagging');
        return forward();
      });
      await open({ ...mode, client, tags: false }).copy('é +?.txt', 'copy');
      expect(client.requests).not.toContain('GET tagging');
    });

    test("is private, unless the ACL is given or is the source's", async () => {
      await open(mode).copy('é +?.txt', 'plain');
      await open({ ...mode, acl: 'public-read' }).copy('plain', 'given');
      await open({ ...mode, acl: 'source' }).copy('é +?.txt', 'public');
      await open({ ...mode, acl: 'source' }).copy('plain', 'private');
      expect(await Promise.all(['plain', 'given', 'public', 'private'].map(isPublic))).toEqual([
        false,
        true,
        true,
        false,
      ]);
    });

    test('never overwrites, although the server ignores the condition', async () => {
      await open().write('taken', 'first');
      expect(await open(mode).copy('é +?.txt', 'taken').catch(isAlreadyThere)).toBe(true);
      expect(await textOf(open(), 'taken')).toBe('first');
    });
  });

  test('joins the parts of a large copy to the same bytes', async () => {
    await open().write('big', BIG);
    const client = s3.watch();
    await open({ client, multipartThreshold: 6 * MIB, partSize: 5 * MIB }).copy('big', 'copy');
    expect(client.requests.filter((kind) => kind === 'PUT partNumber copy')).toHaveLength(3);
    expect((await bytesOf(open(), 'copy')).equals(BIG)).toBe(true);
  });

  test('stays within 10,000 parts for an object of 5 TiB', async () => {
    await open().write('a', '1');
    const ranges = [];
    const client = s3.watch(async ({ kind, headers }, forward) => {
      if (kind === 'HEAD') return answer(200, '', { 'content-length': String(5 * 2 ** 40), etag: '"1"' });
      if (kind !== 'PUT partNumber copy') return forward();
      ranges.push(headers['x-amz-copy-source-range']);
      return refusal(400, 'FarEnough');
    });
    await expect(open({ client }).copy('a', 'b', { vacant: true })).rejects.toThrow('FarEnough');
    expect(ranges).toContain(`bytes=0-${Math.ceil((5 * 2 ** 40) / 10_000) - 1}`);
  });

  test.each([
    ['a part fails', () => refusal(403, 'AccessDenied'), /AccessDenied/, ['a']],
    ['the caller aborts', (forward, controller) => (controller.abort(new Error('stop')), forward()), /stop/, ['a']],
    [
      'the source is replaced',
      (forward) => s3.client.putObject({ ...at('a'), Body: '2' }).then(forward),
      /replaced/,
      ['a'],
    ],
    ['someone takes the key', (forward) => open().write('b', 'theirs').then(forward), /exists already/, ['a', 'b']],
  ])('aborts a copy in parts when %s', async (_, onPart, message, keys) => {
    await open().write('a', '1');
    const controller = new AbortController();
    const client = failing('PUT partNumber copy', (_, forward) => onPart(forward, controller));
    await expect(open({ ...IN_PARTS, client }).copy('a', 'b', { signal: controller.signal })).rejects.toThrow(message);
    expect([await keysOf(open()), await uploads()]).toEqual([keys, []]);
  });

  test('aborts an upload in parts when its body fails', async () => {
    const body = Readable.from(
      (async function* () {
        yield BIG;
        throw new Error('broken pipe');
      })(),
    );
    await expect(open().write('a', body)).rejects.toThrow('broken pipe');
    expect([await keysOf(open()), await uploads()]).toEqual([[], []]);
  });

  test("works with the SDK's default checksums", async () => {
    const client = s3.connect({
      requestChecksumCalculation: 'WHEN_SUPPORTED',
      responseChecksumValidation: 'WHEN_SUPPORTED',
    });
    const store = open({ client });
    await store.write('big', BIG.subarray(0, 10 * MIB));
    await store.write('small', 'x');
    expect((await bytesOf(store, 'big')).equals(BIG.subarray(0, 10 * MIB))).toBe(true);
    expect(await textOf(store, 'small')).toBe('x');
  });

  test('discards the unfinished uploads of the keys given, and no others', async () => {
    for (const key of ['x/1', 'x/10', 'y']) await s3.client.createMultipartUpload(at(key));
    await open().discardUnfinished(['x/1', 'y', 'z']);
    expect((await uploads()).map(({ Key }) => Key)).toEqual([`${prefix}x/10`]);
  });

  test('keeps a file name that is not ASCII in the disposition', async () => {
    await open().write('a', '1', { contentDisposition: 'attachment; filename="café 日.pdf"' });
    await open(IN_PARTS).copy('a', 'b');
    expect((await open().stat('b')).contentDisposition).toBe(
      `attachment; filename="caf_ _.pdf"; filename*=UTF-8''caf%C3%A9%20%E6%97%A5.pdf`,
    );
  });

  test('lists page after page', async () => {
    await Promise.all(['a', 'b', 'c'].map((key) => open().write(key, '')));
    const client = s3.watch();
    client.middlewareStack.add((next) => (args) => next({ ...args, input: { ...args.input, MaxKeys: 2 } }));
    expect(await keysOf(open({ client }))).toEqual(['a', 'b', 'c']);
    expect(client.requests).toHaveLength(2);
  });
});
