import type { Readable } from 'node:stream';

/** What describes an object besides its bytes. A store keeps the parts that it can. */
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
  /** The caller knows that the key is free, so the store need not look first. */
  vacant?: boolean;
}

export interface WriteOptions extends FileProperties, CreateOptions {
  /** The length in bytes, when it is known. */
  size?: number;
}

export interface CopyOptions extends CreateOptions {
  /** What `stat` said of the source, so that the store need not ask again. */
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
  /** A key that doesn't exist is no error. */
  delete(keys: readonly string[]): Promise<void>;
  /** The keys that start with `prefix`, in any order. */
  list(prefix: string): AsyncIterable<string>;
  /** Copies inside the store and never overwrites. Without it, files are streamed through `read` and `write`. */
  copy?(from: string, to: string, options?: CopyOptions): Promise<void>;
  /** Copies from another store without streaming. Resolves to `false`, having done nothing, when it can't. */
  copyFrom?(source: Storage, from: string, to: string, options?: CopyOptions): Promise<boolean>;
  /** Removes what interrupted writes to these keys left behind, such as unfinished multipart uploads. */
  discardUnfinished?(keys: readonly string[]): Promise<void>;
}
