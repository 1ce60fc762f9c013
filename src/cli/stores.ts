import { existsSync, statSync } from 'node:fs';
import { resolve } from 'node:path';
import { DiskStorage, type Queue, type Storage } from '../index';
import { reasonOf, unreachable, usageError } from './exit';
import { needPackages } from './peers';
import type { ClonerSettings } from './settings';

const S3_CHECK_MS = 15_000;

function openDisk(folder: string): Storage {
  if (existsSync(folder) && statSync(folder).isDirectory()) return new DiskStorage({ root: folder });
  throw usageError(`STORAGE_DIR is not a folder: ${resolve(folder)}. Create it, or name another.`);
}

async function openS3(bucket: string, settings: ClonerSettings): Promise<Storage> {
  needPackages('S3_BUCKET', ['@aws-sdk/client-s3']);
  const { S3Client, ListObjectsV2Command } = await import('@aws-sdk/client-s3');
  const { S3Storage } = await import('../s3.js');
  const { S3_ENDPOINT: endpoint, S3_PREFIX: prefix } = settings;
  const { S3_ACCESS_KEY_ID: accessKeyId, S3_SECRET_ACCESS_KEY: secretAccessKey } = settings;
  const region = settings.S3_REGION || process.env.AWS_REGION || (endpoint && 'us-east-1');
  if (!region) throw usageError('S3_REGION is not set. Give the region of S3_BUCKET, or an S3_ENDPOINT.');

  // Many servers other than Amazon's refuse the checksums that the SDK adds by itself.
  const checksums = endpoint ? 'WHEN_REQUIRED' : undefined;
  const client = new S3Client({
    region,
    endpoint,
    forcePathStyle: settings.S3_FORCE_PATH_STYLE ?? Boolean(endpoint),
    credentials: accessKeyId && secretAccessKey ? { accessKeyId, secretAccessKey } : undefined,
    requestChecksumCalculation: checksums,
    responseChecksumValidation: checksums,
  });
  const listing = new ListObjectsV2Command({ Bucket: bucket, Prefix: prefix?.replace(/\/*$/, '/'), MaxKeys: 1 });
  await client.send(listing, { abortSignal: AbortSignal.timeout(S3_CHECK_MS) }).catch((error) => {
    const suspects = { 403: 'S3_ACCESS_KEY_ID and S3_SECRET_ACCESS_KEY', 404: 'S3_BUCKET' };
    const status: keyof typeof suspects = error.$metadata?.httpStatusCode;
    const check = suspects[status] ?? 'S3_ENDPOINT, S3_REGION and the credentials';
    throw unreachable(`Can't list the bucket ${bucket} (${error.name}: ${reasonOf(error)}). Check ${check}.`);
  });
  return new S3Storage({ client, bucket, prefix });
}

/** Opens the storage that the environment configures, and checks that it is reachable. */
export async function openStorage(settings: ClonerSettings): Promise<Storage | undefined> {
  if (settings.S3_BUCKET) return openS3(settings.S3_BUCKET, settings);
  return settings.STORAGE_DIR ? openDisk(settings.STORAGE_DIR) : undefined;
}

/** Opens the queue that the environment configures, and checks that it is reachable. */
export async function openQueue(settings: ClonerSettings, onError: (error: Error) => void): Promise<Queue | undefined> {
  const { REDIS_URL: connection, QUEUE_NAME: name, QUEUE_CONCURRENCY: concurrency } = settings;
  if (!connection) return undefined;
  needPackages('REDIS_URL', ['bullmq', 'ioredis']);
  const { BullQueue } = await import('../bullmq.js');

  // Fail on the first connection error, which gives the cause and arrives long before the queue times out.
  let report = onError;
  const queue = new BullQueue({ connection, name, concurrency, onError: (error) => report(error) });
  await new Promise((connected, failed) => {
    report = failed;
    pingQueue(queue).then(connected, failed);
  }).catch((error) => {
    throw unreachable(`Can't connect to Redis at REDIS_URL: ${reasonOf(error)}`);
  });
  report = onError;
  return queue;
}

export const pingQueue = (queue: Queue) => queue.has('health');
