import type { Readable } from 'node:stream';
import { GetObjectCommand, HeadObjectCommand, ListObjectsV2Command } from '@aws-sdk/client-s3';
import type {
  $Command,
  HeadObjectOutput,
  S3Client,
  S3ClientResolvedConfig,
  ServiceInputTypes,
  ServiceOutputTypes,
} from '@aws-sdk/client-s3';
import { refusedKey } from '../errors';
import { withDeadline, withIdleTimeout } from './deadline';
import { type Action, explain, statusOf } from './errors';
import type { Settings } from './options';

const LONGEST_KEY = 1024;

/** Access to one bucket through one client. It validates keys and gives every request a timeout. */
export class Bucket {
  /** Set once the server has shown that it doesn't support tags. */
  hasNoTags = false;
  private knownToExist = false;

  constructor(readonly settings: Settings) {}

  /** The parameters that name a key's object. Throws for a key that is refused. */
  locate(key: string): { Bucket: string; Key: string } {
    if (typeof key !== 'string' || key === '') throw refusedKey(key, 'a key is a text that is not empty');
    if (/[\0\p{Surrogate}]/u.test(key)) throw refusedKey(key, 'it holds a NUL or half a character');
    // S3 treats '..' literally, but proxies and some other servers resolve it.
    if (key.split('/').includes('..')) throw refusedKey(key, "'..' could lead out of the store");
    const Key = this.settings.prefix + key;
    if (Buffer.byteLength(Key) > LONGEST_KEY) throw refusedKey(key, `S3 allows ${LONGEST_KEY} bytes`);
    return { Bucket: this.settings.bucket, Key };
  }

  copySource(key: string): string {
    const { Bucket, Key } = this.locate(key);
    const path = Key.split('/').map(encodeURIComponent).join('/');
    return Bucket.startsWith('arn:') ? `${Bucket}/object/${path}` : `${Bucket}/${path}`;
  }

  /**
   * Sends one request under a deadline, since the SDK sets none. Requests that create something get no `signal`:
   * the server would finish them after the caller has cleaned up.
   */
  async send<Input extends ServiceInputTypes, Output extends ServiceOutputTypes>(
    command: $Command<Input, Output, S3ClientResolvedConfig, ServiceInputTypes, ServiceOutputTypes>,
    signal?: AbortSignal,
    request = new AbortController(),
  ): Promise<Output> {
    const { client, timeoutMs } = this.settings;
    const send = () => client.send(command, { abortSignal: request.signal });
    const answer = await withDeadline(send, timeoutMs, signal, request);
    this.knownToExist = true;
    return answer;
  }

  async download(key: string, signal?: AbortSignal): Promise<Readable> {
    const request = new AbortController();
    const { Body } = await this.send(new GetObjectCommand(this.locate(key)), signal, request);
    return withIdleTimeout(Body as Readable, this.settings.timeoutMs, signal, request);
  }

  region(signal?: AbortSignal): Promise<string> {
    const { client, timeoutMs } = this.settings;
    return withDeadline(() => client.config.region(), timeoutMs, signal);
  }

  async explaining<T>(action: Action, key: string, signal: AbortSignal | undefined, work: () => Promise<T>) {
    try {
      return await work();
    } catch (error) {
      throw signal?.aborted && error === signal.reason ? error : explain(error, action, this.settings.bucket, key);
    }
  }

  head(key: string, signal?: AbortSignal): Promise<HeadObjectOutput | null> {
    return this.explaining('look up', key, signal, async () => {
      const object = this.locate(key);
      try {
        return await this.send(new HeadObjectCommand(object), signal);
      } catch (error) {
        const status = statusOf(error);
        if (status === 404 && this.knownToExist) return null;
        if (status !== 404 && status !== 403) throw error;
        // A HEAD response has no error body. A listing distinguishes a missing key from a missing bucket, from wrong
        // credentials, and from a policy that only grants s3:ListBucket for a prefix.
        const listing = new ListObjectsV2Command({ Bucket: object.Bucket, Prefix: object.Key, MaxKeys: 1 });
        const { Contents } = await this.send(listing, signal);
        if (status === 403 && Contents?.[0]?.Key === object.Key) throw error;
        return null;
      }
    });
  }

  /** Whether both clients use the same endpoint and credentials, so that a server-side copy is possible. */
  async reaches(other: Bucket, signal?: AbortSignal): Promise<boolean> {
    const [ours, theirs] = [this.settings.client, other.settings.client];
    const compare = async () => (await identityOf(ours)) === (await identityOf(theirs));
    return ours === theirs || withDeadline(compare, this.settings.timeoutMs, signal);
  }
}

async function identityOf({ config }: S3Client): Promise<string> {
  const [endpoint, { accessKeyId }] = await Promise.all([config.endpoint?.(), config.credentials()]);
  return JSON.stringify([endpoint?.protocol, endpoint?.hostname, endpoint?.port, endpoint?.path, accessKeyId]);
}
