const { randomBytes } = require('node:crypto');
const { refusal, useS3 } = require('../support/s3');
const { describeWith } = require('../support/services');
const { bytesOf, keysOf, textOf } = require('../support/stores');

const MIB = 2 ** 20;
const PROPERTIES = { contentType: 'text/x-menu', cacheControl: 'max-age=60', metadata: { chef: 'Zoë' } };
const s3 = useS3();

/** A store on a server that doesn't implement the requests for which `lacks` is true. */
function storeThat(lacks, options, status = 501) {
  const accepted = [];
  const client = s3.watch((request, forward) => {
    if (lacks(request)) return refusal(status, 'NotImplemented');
    accepted.push(request);
    return forward();
  });
  const prefix = `${randomBytes(4).toString('hex')}/`;
  const uploads = async () => (await s3.client.listMultipartUploads({ Bucket: s3.bucket, Prefix: prefix })).Uploads;
  return { store: s3.storage({ client, prefix, ...options }), requests: client.requests, accepted, uploads };
}

const copiesAmong = (requests) => requests.filter(({ kind }) => kind === 'PUT copy');

test('a server without tags copies with "tags: false", and is asked to leave them behind only once', async () => {
  const { store, requests, accepted } = storeThat(({ headers }) => 'x-amz-tagging-directive' in headers, {
    tags: false,
  });
  await store.write('a', 'menu', PROPERTIES);
  await store.copy('a', 'b');
  await store.copy('a', 'c');

  expect([await textOf(store, 'b'), await textOf(store, 'c')]).toEqual(['menu', 'menu']);
  expect(requests.filter((kind) => kind === 'PUT copy')).toHaveLength(3);
  expect(copiesAmong(accepted).map(({ headers }) => headers['if-none-match'])).toEqual(['*', '*']);
});

test('a server that only lacks conditions still leaves the tags behind', async () => {
  const { store, accepted } = storeThat(({ headers }) => 'if-none-match' in headers, { tags: false });
  await store.write('a', 'menu');
  await store.copy('a', 'b');
  await store.copy('a', 'c');
  expect(copiesAmong(accepted).map(({ headers }) => headers['x-amz-tagging-directive'])).toEqual([
    'REPLACE',
    'REPLACE',
  ]);
});

test('a server that copies nothing gets the bytes streamed', async () => {
  const { store } = storeThat(({ kind }) => kind.endsWith('copy') || kind.endsWith('tagging'));
  await store.write('a', 'menu', { contentType: 'text/x-menu' });
  await store.copy('a', 'b');
  expect([await textOf(store, 'b'), (await store.stat('b')).contentType]).toEqual(['menu', 'text/x-menu']);
});

describeWith('s3')('a large file', () => {
  test.each([
    ['copy parts', ({ kind }) => kind === 'PUT partNumber copy', 501, 1],
    ['copy parts, and says so with a 400', ({ kind }) => kind === 'PUT partNumber copy', 400, 1],
    ['copy at all', ({ kind }) => kind.endsWith('copy'), 501, 0],
  ])("arrives whole on a server that can't %s", async (_, lacks, status, wholeCopies) => {
    const { store, accepted, uploads } = storeThat(lacks, { multipartThreshold: MIB, partSize: 5 * MIB }, status);
    const bytes = randomBytes(6 * MIB);
    await store.write('a', bytes, PROPERTIES);
    await store.copy('a', 'b');

    expect((await bytesOf(store, 'b')).equals(bytes)).toBe(true);
    expect(await store.stat('b')).toMatchObject(PROPERTIES);
    expect(copiesAmong(accepted)).toHaveLength(wholeCopies);
    expect([await keysOf(store), await uploads()]).toEqual([['a', 'b'], undefined]);
  });
});
