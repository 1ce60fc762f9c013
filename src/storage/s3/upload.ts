import { createHash } from 'node:crypto';
import type { Readable } from 'node:stream';
import { PutObjectCommand, UploadPartCommand } from '@aws-sdk/client-s3';
import { codeOf } from '../errors';
import { createInParts, ensureVacant, MAX_PARTS, publish, unlessForbidden } from './create';
import type { ObjectParameters, Target } from './create';
import { orAborted } from './deadline';
import { SMALLEST_PART } from './options';

const PARTS_AT_ONCE = 2;

/** Streams a body of any length into an object, holding a few parts of it in memory. */
export async function upload(target: Target, body: Readable, parameters: ObjectParameters, size = 0): Promise<void> {
  const { bucket, key, signal } = target;
  const object = bucket.locate(key);
  const partSize = Math.max(SMALLEST_PART, Math.ceil(size / MAX_PARTS));
  const abort = () => body.destroy();
  signal?.throwIfAborted();
  signal?.addEventListener('abort', abort);
  try {
    await ensureVacant(target).catch(unlessForbidden(true));
    const rest = cut(body, partSize);
    // Destroying a stream that wraps a generator doesn't end it while the generator is waiting.
    const nextPiece = () => orAborted(rest.next(), signal);
    const first = (await nextPiece()).value ?? Buffer.alloc(0);
    if (first.length < partSize) {
      const etag = `"${createHash('md5').update(first).digest('hex')}"`;
      return await publish(target, { size: first.length, etag }, (condition) =>
        bucket.send(new PutObjectCommand({ ...object, ...parameters, Body: first, ...condition })),
      );
    }

    // A client that adds checksums to parts must announce them when the upload starts.
    const { requestChecksumCalculation: when } = bucket.settings.client.config;
    // An older SDK doesn't turn this setting into a function, and adds no checksums.
    const checksums = typeof when === 'function' && (await when()) === 'WHEN_SUPPORTED';
    const ChecksumAlgorithm = checksums ? 'CRC32' : undefined;
    const ahead = [first];
    let length = 0;
    await createInParts<Buffer>(
      target,
      { ...parameters, ChecksumAlgorithm },
      {
        pieces: { next: async () => (ahead.length > 0 ? { value: ahead.pop()! } : nextPiece()) },
        concurrency: PARTS_AT_ONCE,
        async send(Body, part) {
          length += Body.length;
          const command = new UploadPartCommand({ ...object, ...part, Body, ChecksumAlgorithm });
          const { ETag, ChecksumCRC32 } = await bucket.send(command);
          return { ETag, ChecksumCRC32 };
        },
        finish: () => length,
      },
    );
  } catch (error) {
    throw signal?.aborted && codeOf(error) === 'ERR_STREAM_PREMATURE_CLOSE' ? signal.reason : error;
  } finally {
    signal?.removeEventListener('abort', abort);
  }
}

/** Pieces of exactly `size` bytes, and then what remains. */
async function* cut(body: Readable, size: number): AsyncGenerator<Buffer, undefined> {
  let held: Uint8Array[] = [];
  let length = 0;
  for await (const chunk of body) {
    let bytes: Uint8Array = typeof chunk === 'string' ? Buffer.from(chunk) : chunk;
    while (length + bytes.length >= size) {
      const piece = Buffer.concat([...held, bytes], size);
      bytes = bytes.subarray(size - length);
      [held, length] = [[], 0];
      yield piece;
    }
    held.push(bytes);
    length += bytes.length;
  }
  if (length > 0) yield Buffer.concat(held);
}
