import { CopyObjectCommand, UploadPartCopyCommand } from '@aws-sdk/client-s3';
import { carriedOver, taggingOf, type Source } from './carry-over';
import { createInParts, ensureVacant, MOST_PARTS, publish, type ObjectParameters, type Target } from './create';
import { statusOf } from './errors';
import { headersOf, infoOf } from './headers';

const PARTS_AT_ONCE = 4;

/** Copies an object on the server: its bytes never pass through this process. */
export async function copyObject(source: Source, target: Target): Promise<void> {
  const { bucket, key } = target;
  const size = source.head.ContentLength ?? 0;
  const object = bucket.locate(key);
  const [parameters] = await Promise.all([carriedOver(source, target), ensureVacant(target)]);
  if (size > bucket.settings.multipartThreshold) return copyInParts(source, target, size, parameters);

  // Content headers, metadata and tags come along by themselves as long as no directive replaces them.
  const CopySource = source.bucket.copySource(source.key);
  const TaggingDirective = bucket.settings.tags ? undefined : 'REPLACE';
  await publish(target, { size, etag: source.head.ETag }, (condition) => {
    const command = new CopyObjectCommand({ ...object, ...parameters, CopySource, TaggingDirective, ...condition });
    return bucket.send((s3, o) => s3.send(command, o));
  });
}

async function copyInParts(source: Source, target: Target, size: number, parameters: ObjectParameters): Promise<void> {
  const { bucket, key, signal } = target;
  const { head } = source;
  const partSize = Math.max(bucket.settings.partSize, Math.ceil(size / MOST_PARTS));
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
  const Tagging = await taggingOf(source, target);

  await createInParts(
    target,
    { ...headersOf(infoOf(head)), Expires: head.Expires, Tagging, ...parameters },
    {
      pieces: ranges.values(),
      concurrency: PARTS_AT_ONCE,
      async send(CopySourceRange, part) {
        const command = new UploadPartCopyCommand({ ...copy, ...part, CopySourceRange });
        try {
          return { ETag: (await bucket.send((s3, o) => s3.send(command, o))).CopyPartResult?.ETag };
        } catch (error) {
          throw statusOf(error) === 412 ? changed(error) : error;
        }
      },
      async finish() {
        // Ceph ignores the parts' condition, and would join parts of two versions.
        if ((await source.bucket.head(source.key, signal))?.ETag !== head.ETag) throw changed();
        return size;
      },
    },
  );
}
