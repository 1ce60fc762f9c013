import {
  AbortMultipartUploadCommand,
  DeleteObjectCommand,
  DeleteObjectsCommand,
  ListMultipartUploadsCommand,
} from '@aws-sdk/client-s3';
import pMap from 'p-map';
import type { Bucket } from './bucket';
import { explain, statusOf } from './errors';

const KEYS_PER_REQUEST = 1000;

/** Deletes every key that it can, and then rejects for the first that it couldn't. */
export async function deleteObjects(bucket: Bucket, keys: readonly string[]): Promise<void> {
  const { bucket: Bucket, prefix } = bucket.settings;
  const failures: unknown[] = [];
  const fail = (key: string, error: unknown) => void failures.push(explain(error, 'delete', Bucket, key));
  const deleteOne = (key: string) =>
    bucket.send(new DeleteObjectCommand(bucket.locate(key))).catch((error) => fail(key, error));

  const allowed = keys.filter((key) => {
    try {
      return bucket.locate(key);
    } catch (error) {
      return fail(key, error);
    }
  });
  for (let start = 0; start < allowed.length; start += KEYS_PER_REQUEST) {
    const batch = allowed.slice(start, start + KEYS_PER_REQUEST);
    const Objects = batch.map((key) => ({ Key: prefix + key }));
    const command = new DeleteObjectsCommand({ Bucket, Delete: { Objects, Quiet: true } });
    try {
      // S3 reports the failures of single keys in the body of a 200 response.
      const { Errors = [] } = await bucket.send(command);
      for (const { Key = '', Code, Message } of Errors.filter(({ Code }) => Code !== 'NoSuchKey')) {
        const $metadata = { httpStatusCode: Code === 'AccessDenied' ? 403 : undefined };
        fail(Key.slice(prefix.length), Object.assign(new Error(Message), { name: Code, $metadata }));
      }
    } catch (error) {
      // XML can't carry every key, and some servers lack this request or refuse the SDK's checksum on it.
      if (statusOf(error) === 400 || statusOf(error) === 501) await pMap(batch, deleteOne, { concurrency: 16 });
      else fail(batch[0], error);
    }
  }
  if (failures.length > 0) throw failures[0];
}

/** Aborts the multipart uploads to these keys. */
export async function abortUploads(bucket: Bucket, keys: readonly string[]): Promise<void> {
  const { bucket: Bucket, prefix } = bucket.settings;
  const wanted = new Set(keys.map((key) => prefix + key));
  const Prefix = [...wanted].reduce(commonStart);
  let markers = {};
  for (;;) {
    const listing = new ListMultipartUploadsCommand({ Bucket, Prefix, ...markers });
    const page = await bucket.send(listing).catch((error) => {
      // Being unable to list unfinished uploads must not prevent the deletion of finished objects.
      if (statusOf(error) !== 403 && statusOf(error) !== 501) throw error;
    });
    for (const { Key, UploadId } of page?.Uploads?.filter(({ Key = '' }) => wanted.has(Key)) ?? []) {
      await bucket.send(new AbortMultipartUploadCommand({ Bucket, Key, UploadId })).catch((error) => {
        if (statusOf(error) !== 404) throw error;
      });
    }
    if (!page?.IsTruncated) return;
    markers = { KeyMarker: page.NextKeyMarker, UploadIdMarker: page.NextUploadIdMarker };
  }
}

function commonStart(one: string, other: string): string {
  const characters = [...one];
  while (!other.startsWith(characters.join(''))) characters.pop();
  return characters.join('');
}
