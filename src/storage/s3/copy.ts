import type { Readable } from 'node:stream';
import { CopyObjectCommand, UploadPartCopyCommand } from '@aws-sdk/client-s3';
import { withBody } from '../body';
import { carriedOver, type Source, taggingOf } from './carry-over';
import { createInParts, ensureVacant, MAX_PARTS, type ObjectParameters, publish, type Target } from './create';
import { nameOf, statusOf } from './errors';
import { headersOf, infoOf } from './headers';
import { LARGEST_PART } from './options';
import { upload } from './upload';

const PARTS_AT_ONCE = 4;

const isUnimplemented = (error: unknown) => statusOf(error) === 501 || nameOf(error) === 'NotImplemented';

/** Copies an object server-side. If the server doesn't support that, streams it through this process. */
export async function copyObject(source: Source, target: Target, read: () => Promise<Readable>): Promise<void> {
  const size = source.head.ContentLength ?? 0;
  const [parameters] = await Promise.all([carriedOver(source, target), ensureVacant(target)]);
  const ways = [
    ...(size > target.bucket.settings.multipartThreshold ? [copyInParts] : []),
    ...(size <= LARGEST_PART ? [copyWhole] : []),
  ];
  for (const copy of ways) {
    try {
      return await copy(source, target, size, parameters);
    } catch (error) {
      if (!isUnimplemented(error)) throw error;
    }
  }
  await streamObject(source, target, read, parameters);
}

/** Reads an object and writes it again, with its headers, metadata and tags. */
export async function streamObject(
  source: Source,
  target: Target,
  read: () => Promise<Readable>,
  parameters: ObjectParameters,
): Promise<void> {
  const all = { ...(await propertiesOf(source, target)), ...parameters };
  await withBody(await read(), (stream) => upload(target, stream, all, source.head.ContentLength));
}

/** The properties that CopyObject keeps automatically, but a multipart or streamed copy must set. */
async function propertiesOf(source: Source, target: Target): Promise<ObjectParameters> {
  const { head } = source;
  return { ...headersOf(infoOf(head)), Expires: head.Expires, Tagging: await taggingOf(source, target) };
}

async function copyWhole(source: Source, target: Target, size: number, parameters: ObjectParameters): Promise<void> {
  const { bucket, key } = target;
  const copy = { ...bucket.locate(key), ...parameters, CopySource: source.bucket.copySource(source.key) };
  await publish(target, { size, etag: source.head.ETag }, async (condition) => {
    const send = (TaggingDirective?: 'REPLACE') =>
      bucket.send(new CopyObjectCommand({ ...copy, ...condition, TaggingDirective }));
    if (bucket.settings.tags || bucket.hasNoTags) return send();
    try {
      return await send('REPLACE');
    } catch (error) {
      if (!isUnimplemented(error)) throw error;
      // A server without tags, such as Cloudflare R2, rejects TaggingDirective altogether.
      await send();
      bucket.hasNoTags = true;
    }
  });
}

async function copyInParts(source: Source, target: Target, size: number, parameters: ObjectParameters): Promise<void> {
  const { bucket, key, signal } = target;
  const { head } = source;
  const partSize = Math.max(bucket.settings.partSize, Math.ceil(size / MAX_PARTS));
  const ranges = Array.from({ length: Math.ceil(size / partSize) }, (_, index) => {
    // S3 refuses a range on a source of 5 MB or less.
    return size > partSize ? `bytes=${index * partSize}-${Math.min((index + 1) * partSize, size) - 1}` : undefined;
  });
  const copy = {
    ...bucket.locate(key),
    CopySource: source.bucket.copySource(source.key),
    CopySourceIfMatch: head.ETag,
  };
  const changed = (cause?: unknown) => new Error('it was replaced while it was being copied; try again', { cause });

  await createInParts(
    target,
    { ...(await propertiesOf(source, target)), ...parameters },
    {
      pieces: ranges.values(),
      concurrency: PARTS_AT_ONCE,
      async send(CopySourceRange, part) {
        const command = new UploadPartCopyCommand({ ...copy, ...part, CopySourceRange });
        try {
          return { ETag: (await bucket.send(command)).CopyPartResult?.ETag };
        } catch (error) {
          throw statusOf(error) === 412 ? changed(error) : error;
        }
      },
      async finish() {
        // Ceph ignores CopySourceIfMatch on parts, and would join parts from two versions of the source.
        if ((await source.bucket.head(source.key, signal))?.ETag !== head.ETag) throw changed();
        return size;
      },
    },
  );
}
