import {
  AbortMultipartUploadCommand,
  CompleteMultipartUploadCommand,
  CreateMultipartUploadCommand,
  DeleteObjectCommand,
  PutObjectTaggingCommand,
} from '@aws-sdk/client-s3';
import type { CompletedPart, CreateMultipartUploadRequest } from '@aws-sdk/client-s3';
import { alreadyThere } from '../errors';
import type { Bucket } from './bucket';
import { nameOf, statusOf, wasRetried } from './errors';

export const MAX_PARTS = 10_000;

/** An object that is about to be made. */
export interface Target {
  bucket: Bucket;
  key: string;
  signal?: AbortSignal;
  /** The caller knows that the key is free. */
  vacant?: boolean;
}

export type ObjectParameters = Omit<CreateMultipartUploadRequest, 'Bucket' | 'Key'>;

/** Throws if the key exists. Some servers, such as Ceph, ignore `If-None-Match` on copies and multipart uploads. */
export async function ensureVacant({ bucket, key, signal, vacant }: Target): Promise<void> {
  if (!vacant && (await bucket.head(key, signal))) throw alreadyThere(key);
}

/** Sends the request that makes the object appear, on the condition that its key is free. */
export async function publish(
  { bucket, key, signal }: Target,
  expected: { size: number; etag?: string },
  request: (condition: { IfNoneMatch?: string }) => Promise<unknown>,
): Promise<void> {
  signal?.throwIfAborted();
  try {
    await request({ IfNoneMatch: '*' }).catch((error) => {
      if (statusOf(error) !== 501) throw error;
      return request({});
    });
  } catch (error) {
    if (statusOf(error) !== 412 && nameOf(error) !== 'ConditionalRequestConflict') throw error;
    // If a response was lost, the SDK's retry conflicts with the object that its first attempt created.
    const found = wasRetried(error) ? await bucket.head(key) : null;
    // An ETag is a hash of the content only for a single-part object that isn't encrypted with KMS.
    const comparable = expected.etag?.includes('-') === false && !found?.ServerSideEncryption?.includes('kms');
    if (found?.ContentLength !== expected.size || (comparable && found.ETag !== expected.etag)) throw alreadyThere(key);
  }
}

export interface Parts<Piece> {
  pieces: AsyncIterator<Piece> | Iterator<Piece>;
  concurrency: number;
  send(piece: Piece, part: { UploadId: string | undefined; PartNumber: number }): Promise<CompletedPart>;
  /** Runs after all parts are uploaded, and returns the object's size. */
  finish(): Promise<number> | number;
}

/** Makes an object from parts. On any failure the upload is aborted, or its parts would be billed for ever. */
export async function createInParts<Piece>(
  target: Target,
  parameters: ObjectParameters,
  parts: Parts<Piece>,
): Promise<void> {
  const { bucket, key, signal } = target;
  const object = bucket.locate(key);
  signal?.throwIfAborted();
  const create = new CreateMultipartUploadCommand({ ...object, ...parameters });
  const { UploadId } = await bucket.send(create);
  try {
    const MultipartUpload = { Parts: await sendParts(parts, UploadId, signal) };
    const size = await parts.finish();
    // Check again, because someone else may have taken the key while the parts were uploading.
    await ensureVacant({ ...target, vacant: false }).catch(unlessForbidden(target.vacant));
    await publish(target, { size }, (condition) => {
      const complete = new CompleteMultipartUploadCommand({ ...object, UploadId, MultipartUpload, ...condition });
      return bucket.send(complete);
    });
  } catch (error) {
    const abort = new AbortMultipartUploadCommand({ ...object, UploadId });
    await bucket.send(abort).catch(() => {});
    throw error;
  }
  if (parameters.Tagging) await tagAgain(target, parameters.Tagging);
}

/** Ceph drops the tags that a multipart upload was started with. */
async function tagAgain({ bucket, key }: Target, tagging: string): Promise<void> {
  const object = bucket.locate(key);
  const TagSet = [...new URLSearchParams(tagging)].map(([Key, Value]) => ({ Key, Value }));
  try {
    await bucket.send(new PutObjectTaggingCommand({ ...object, Tagging: { TagSet } }));
  } catch (error) {
    await bucket.send(new DeleteObjectCommand(object)).catch(() => {});
    throw error;
  }
}

/** Ignores a 403 from an existence check that is only a second guard, so s3:ListBucket isn't required for it. */
export function unlessForbidden(guarded = false): (error: Error) => void {
  return (error) => {
    if (!guarded || statusOf(error.cause) !== 403) throw error;
  };
}

/** Settles only when no request is under way, so that no part can arrive after the upload is aborted. */
async function sendParts<Piece>(parts: Parts<Piece>, UploadId: string | undefined, signal?: AbortSignal) {
  const sent: CompletedPart[] = [];
  const failures: unknown[] = [];
  let count = 0;
  const work = async () => {
    while (failures.length === 0) {
      signal?.throwIfAborted();
      const PartNumber = ++count;
      const piece = await parts.pieces.next();
      if (piece.done) return;
      if (PartNumber > MAX_PARTS) throw new Error(`it needs more than ${MAX_PARTS} parts; give its \`size\``);
      sent[PartNumber - 1] = { ...(await parts.send(piece.value, { UploadId, PartNumber })), PartNumber };
    }
  };
  await Promise.all(Array.from({ length: parts.concurrency }, () => work().catch((error) => failures.push(error))));
  if (failures.length > 0) throw failures[0];
  return sent;
}
