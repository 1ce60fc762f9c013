import type { Readable } from 'node:stream';
import { ListObjectsV2Command } from '@aws-sdk/client-s3';
import { withBody } from '../body';
import { contentTypeOf } from '../content-type';
import type { CopyOptions, FileInfo, Storage, StorageCallOptions, WriteOptions } from '../contract';
import { alreadyThere, noSuchFile } from '../errors';
import { Bucket } from './bucket';
import { configured, type Source } from './carry-over';
import { copyObject, streamObject } from './copy';
import type { Target } from './create';
import { headersOf, infoOf } from './headers';
import { type S3StorageOptions, settingsOf } from './options';
import { abortUploads, deleteObjects } from './remove';
import { upload } from './upload';

/** Stores files in a bucket of S3, or of an S3-compatible server. */
export class S3Storage implements Storage {
  private readonly bucket: Bucket;
  /** The full HEAD response behind each `stat` result, so that a copy need not request it again. */
  private readonly seen = new WeakMap<FileInfo, Source>();
  /** Keys that are being written. Without this, two concurrent calls could both find the same key unused. */
  private readonly claimed = new Set<string>();

  constructor(options: S3StorageOptions) {
    this.bucket = new Bucket(settingsOf(options));
  }

  async stat(key: string, { signal }: StorageCallOptions = {}): Promise<FileInfo | null> {
    const head = await this.bucket.head(key, signal);
    if (!head) return null;
    const info = infoOf(head);
    this.seen.set(info, { bucket: this.bucket, key, head });
    return info;
  }

  read(key: string, { signal }: StorageCallOptions = {}): Promise<Readable> {
    return this.bucket.explaining('read', key, signal, () => this.bucket.download(key, signal));
  }

  write(key: string, body: Readable | Buffer | string, options: WriteOptions = {}): Promise<void> {
    return withBody(body, (stream) =>
      this.create('write', key, key, options, (target) => {
        const headers = headersOf({ ...options, contentType: options.contentType ?? contentTypeOf(key) });
        return upload(target, stream, { ...headers, ...configured(this.bucket.settings) }, options.size);
      }),
    );
  }

  async copy(from: string, to: string, options?: CopyOptions): Promise<void> {
    await this.copyFrom(this, from, to, options);
  }

  async copyFrom(store: Storage, from: string, to: string, options: CopyOptions = {}): Promise<boolean> {
    // A subclass that overrides `read` may return different bytes from those in the bucket.
    if (!(store instanceof S3Storage) || (store !== this && store.read !== this.read)) return false;
    await this.create('copy', from, to, options, async (target) => {
      const source = await store.describe(from, options);
      const read = () => store.read(from, options);
      if (await this.bucket.reaches(source.bucket, options.signal)) return copyObject(source, target, read);
      // The source is on another server or account, so stream it through this process.
      await streamObject(source, target, read, configured(this.bucket.settings));
    });
    return true;
  }

  delete(keys: readonly string[]): Promise<void> {
    return deleteObjects(this.bucket, keys);
  }

  async *list(prefix: string): AsyncIterable<string> {
    const { bucket } = this;
    const { bucket: Bucket, prefix: folder } = bucket.settings;
    let ContinuationToken: string | undefined;
    do {
      const command = new ListObjectsV2Command({ Bucket, Prefix: folder + prefix, ContinuationToken });
      const page = await bucket.explaining('list', prefix, undefined, () => bucket.send(command));
      for (const { Key = '' } of page.Contents ?? []) if (Key !== folder) yield Key.slice(folder.length);
      ContinuationToken = page.NextContinuationToken;
    } while (ContinuationToken);
  }

  async discardUnfinished(keys: readonly string[]): Promise<void> {
    if (keys.length === 0) return;
    await this.bucket.explaining('delete', keys[0], undefined, () => abortUploads(this.bucket, keys));
  }

  private async describe(key: string, { info, signal }: CopyOptions): Promise<Source> {
    const known = info && this.seen.get(info);
    if (known && known.key === key) return known;
    const head = await this.bucket.head(key, signal);
    if (!head) throw noSuchFile(key);
    return { bucket: this.bucket, key, head };
  }

  private async create(
    action: 'write' | 'copy',
    subject: string,
    key: string,
    { signal, vacant }: Pick<Target, 'signal' | 'vacant'>,
    work: (target: Target) => Promise<void>,
  ): Promise<void> {
    const { bucket } = this;
    bucket.locate(key);
    if (this.claimed.has(key)) throw alreadyThere(key);
    this.claimed.add(key);
    try {
      await bucket.explaining(action, subject, signal, () => work({ bucket, key, signal, vacant }));
    } finally {
      this.claimed.delete(key);
    }
  }
}
