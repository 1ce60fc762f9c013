import type { Readable } from 'node:stream';

/** An object's headers and metadata. A store keeps those that it supports. */
export interface FileProperties {
  contentType?: string;
  contentDisposition?: string;
  contentEncoding?: string;
  contentLanguage?: string;
  cacheControl?: string;
  metadata?: Record<string, string>;
}

export interface FileInfo extends FileProperties {
  size: number;
  modifiedAt?: Date;
  /** Changes whenever the object is written again; a store without such a value leaves it out. */
  etag?: string;
}

export interface StorageCallOptions {
  signal?: AbortSignal;
}

export interface CreateOptions extends StorageCallOptions {
  /** The caller knows that the key is unused, so the store can skip its existence check. */
  vacant?: boolean;
}

export interface WriteOptions extends FileProperties, CreateOptions {
  /** The length in bytes, when it is known. */
  size?: number;
}

export interface CopyOptions extends CreateOptions {
  /** The result of `stat` on the source, so that the store need not fetch it again. */
  info?: FileInfo;
}

/**
 * A store of files. A call that would overwrite an object rejects with an error whose `code`, or whose
 * `cause.code`, is `'EEXIST'`, and leaves that object as it is.
 */
export interface Storage {
  /** Resolves to `null` when there is no such object. Rejects for a key that the store refuses. */
  stat(key: string, options?: StorageCallOptions): Promise<FileInfo | null>;
  read(key: string, options?: StorageCallOptions): Promise<Readable>;
  /** Never overwrites. */
  write(key: string, body: Readable | Buffer | string, options?: WriteOptions): Promise<void>;
  /** Keys that don't exist are ignored. */
  delete(keys: readonly string[]): Promise<void>;
  /** The keys that start with `prefix`, in any order. */
  list(prefix: string): AsyncIterable<string>;
  /** Copies inside the store and never overwrites. Without it, files are streamed through `read` and `write`. */
  copy?(from: string, to: string, options?: CopyOptions): Promise<void>;
  /** Copies from another store without streaming. If that isn't possible, does nothing and resolves to `false`. */
  copyFrom?(source: Storage, from: string, to: string, options?: CopyOptions): Promise<boolean>;
  /** Removes what interrupted writes to these keys left behind, such as unfinished multipart uploads. */
  discardUnfinished?(keys: readonly string[]): Promise<void>;
}
