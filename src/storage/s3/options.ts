import type { ObjectCannedACL, PutObjectRequest, S3Client, StorageClass } from '@aws-sdk/client-s3';
import { type CloneError, invalidRules } from '../../support/errors';

export interface S3StorageOptions {
  client: S3Client;
  bucket: string;
  /** A folder in the bucket that holds every key. */
  prefix?: string;
  /** The ACL of new objects, or `'source'` for the grants of the object that is copied. By default none is sent. */
  acl?: ObjectCannedACL | 'source';
  /** The storage class of new objects. By default a copy has its source's. */
  storageClass?: StorageClass;
  /** The encryption of new objects; `{}` leaves it to the bucket. By default a copy has its source's. */
  encryption?: Pick<PutObjectRequest, 'ServerSideEncryption' | 'SSEKMSKeyId' | 'BucketKeyEnabled'>;
  /** With `false`, tags are not copied, and no tagging permissions are needed. */
  tags?: boolean;
  /** A larger object is copied in parts. In bytes: 256 MiB by default, 5 GiB at most. */
  multipartThreshold?: number;
  /** The part size in bytes, from 5 MiB to 5 GiB (default 64 MiB). It is raised to stay within 10,000 parts. */
  partSize?: number;
  /** The timeout for one request, including retries, and for an idle download. The default is five minutes. */
  timeoutMs?: number;
}

export type Settings = S3StorageOptions &
  Required<Pick<S3StorageOptions, 'prefix' | 'tags' | 'multipartThreshold' | 'partSize' | 'timeoutMs'>>;

const MIB = 2 ** 20;
export const SMALLEST_PART = 5 * MIB;
/** This is also the largest object that one CopyObject request can copy. */
export const LARGEST_PART = 5 * 1024 * MIB;

export function settingsOf(options: S3StorageOptions): Settings {
  if (typeof options?.client?.send !== 'function') throw invalid('needs an S3Client as `client`');
  if (typeof options.bucket !== 'string' || options.bucket === '') throw invalid("needs a bucket's name as `bucket`");
  const { prefix = '', tags = true } = options;
  if (typeof prefix !== 'string') throw invalid('takes a text as `prefix`');

  const number = (name: 'multipartThreshold' | 'partSize' | 'timeoutMs', usual: number, min: number, max: number) => {
    const value = options[name] ?? usual;
    if (Number.isInteger(value) && value >= min && value <= max) return value;
    throw invalid(`takes a whole number from ${min} to ${max} as \`${name}\`, not ${value}`);
  };
  return {
    ...options,
    prefix: prefix === '' || prefix.endsWith('/') ? prefix : `${prefix}/`,
    tags,
    multipartThreshold: number('multipartThreshold', 256 * MIB, 0, LARGEST_PART),
    partSize: number('partSize', 64 * MIB, SMALLEST_PART, LARGEST_PART),
    timeoutMs: number('timeoutMs', 300_000, 1, 2 ** 31 - 1),
  };
}

function invalid(problem: string): CloneError {
  return invalidRules(`S3Storage ${problem}.`);
}
