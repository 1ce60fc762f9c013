import { constants, type Stats } from 'node:fs';
import { copyFile, mkdir, open, readdir, rmdir, stat, unlink } from 'node:fs/promises';
import { dirname, join, resolve } from 'node:path';
import type { Readable } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import pMap from 'p-map';
import { CloneError, failure, invalidRules, messageOf, shown } from '../support/errors';
import { withBody } from './body';
import { contentTypeOf } from './content-type';
import type { CopyOptions, FileInfo, Storage, StorageCallOptions, WriteOptions } from './contract';
import { followLinks, isAbsent, isBelow, locate } from './disk-paths';
import { alreadyThere, codeOf, noSuchFile } from './errors';

export interface DiskStorageOptions {
  /** The folder that holds the files. The first write creates it. */
  root: string;
}

/** `copyFile` can't be interrupted, so a larger file is streamed when the caller may abort. */
const LARGEST_UNINTERRUPTED_COPY = 64 * 2 ** 20;
const CREATE_ATTEMPTS = 50;

/** Files in a folder. A key is a path below it, and the name's extension gives the content type. */
export class DiskStorage implements Storage {
  readonly root: string;

  constructor(options: DiskStorageOptions) {
    if (typeof options?.root !== 'string' || options.root === '') {
      throw invalidRules("DiskStorage needs a folder: new DiskStorage({ root: './uploads' }).");
    }
    this.root = resolve(options.root);
  }

  stat(key: string, { signal }: StorageCallOptions = {}): Promise<FileInfo | null> {
    return this.at('look up', key, signal, async (path) => {
      const file = await statFile(path);
      return file && { size: file.size, modifiedAt: file.mtime, contentType: contentTypeOf(key) };
    });
  }

  read(key: string, { signal }: StorageCallOptions = {}): Promise<Readable> {
    return this.at('read', key, signal, async (path) => {
      if (!(await statFile(path))) throw noSuchFile(key);
      return (await open(path)).createReadStream({ signal });
    });
  }

  write(key: string, body: Readable | Buffer | string, { signal }: WriteOptions = {}): Promise<void> {
    return withBody(body, (stream) =>
      this.create(key, signal, async (path, created) => {
        const file = await open(path, 'wx');
        created();
        await pipeline(stream, file.createWriteStream(), { signal });
      }),
    );
  }

  async copy(from: string, to: string, options?: CopyOptions): Promise<void> {
    await this.copyFrom(this, from, to, options);
  }

  async copyFrom(source: Storage, from: string, to: string, { signal }: CopyOptions = {}): Promise<boolean> {
    // A subclass that overrides `read` may return different bytes from those on disk.
    if (!(source instanceof DiskStorage) || (source !== this && source.read !== this.read)) return false;
    const { path: origin, file } = await source.at('read', from, signal, async (path) => ({
      path,
      file: await statFile(path),
    }));
    if (!file) throw noSuchFile(from);
    if (signal && file.size > LARGEST_UNINTERRUPTED_COPY) {
      await this.write(to, await source.read(from, { signal }), { signal });
    } else {
      await this.create(to, signal, async (path, created) => {
        await copyFile(origin, path, constants.COPYFILE_EXCL | constants.COPYFILE_FICLONE);
        created();
      });
    }
    return true;
  }

  async delete(keys: readonly string[]): Promise<void> {
    const failures: unknown[] = [];
    const remove = (key: string) =>
      this.at('delete', key, undefined, async (path, root) => {
        await unlink(path).catch(async (error) => {
          if (await statFile(path)) throw error;
        });
        await prune(root, dirname(path));
      });
    // If one key can't be deleted, the others are still deleted.
    await pMap(keys, (key) => remove(key).catch((error) => failures.push(error)), { concurrency: 16 });
    if (failures.length > 0) throw failures[0];
  }

  async *list(prefix: string): AsyncIterable<string> {
    const folders = [''];
    for (let folder; (folder = folders.pop()) !== undefined;) {
      const entries = await readdir(join(this.root, folder), { withFileTypes: true }).catch((error) => {
        if (isAbsent(error)) return [];
        throw diskError('list', prefix, error);
      });
      for (const entry of entries) {
        const key = folder + entry.name;
        if (entry.isFile() && key.startsWith(prefix)) yield key;
        if (entry.isDirectory() && (key.startsWith(prefix) || prefix.startsWith(`${key}/`))) folders.push(`${key}/`);
      }
    }
  }

  /** `fill` creates the file exclusively, then calls `created`. From then on, a failure deletes the file. */
  private create(
    key: string,
    signal: AbortSignal | undefined,
    fill: (path: string, created: () => void) => Promise<void>,
  ): Promise<void> {
    return this.at('write', key, signal, async (path, root) => {
      let ours = false;
      for (let attempt = 1; ; attempt++) {
        try {
          await makeFolder(dirname(path));
          await fill(path, () => (ours = true));
          await flush(path);
          return signal?.throwIfAborted();
        } catch (error) {
          // A concurrent delete may prune the folder while it is still empty.
          if (!ours && codeOf(error) === 'ENOENT' && attempt < CREATE_ATTEMPTS) continue;
          if (ours) await unlink(path).catch(() => {});
          await prune(root, dirname(path));
          throw !ours && codeOf(error) === 'EEXIST' ? alreadyThere(key) : error;
        }
      }
    });
  }

  private async at<T>(
    verb: string,
    key: string,
    signal: AbortSignal | undefined,
    work: (path: string, root: string) => Promise<T>,
  ): Promise<T> {
    try {
      signal?.throwIfAborted();
      const root = await followLinks(this.root);
      return await work(await locate(root, key), root);
    } catch (error) {
      signal?.throwIfAborted();
      throw error instanceof CloneError ? error : diskError(verb, key, error);
    }
  }
}

async function statFile(path: string): Promise<Stats | null> {
  try {
    const found = await stat(path);
    return found.isFile() ? found : null;
  } catch (error) {
    if (isAbsent(error)) return null;
    throw error;
  }
}

async function makeFolder(path: string): Promise<void> {
  await mkdir(path, { recursive: true }).catch((error) => {
    // In the Storage contract, EEXIST means only that the key itself exists.
    throw codeOf(error) === 'EEXIST' ? new Error('a file stands where its folder should be') : error;
  });
}

/** Syncs the file, so that it survives a power cut as its row does. Some systems can't sync a read-only handle. */
async function flush(path: string): Promise<void> {
  const file = await open(path);
  try {
    await file.sync();
  } catch (error) {
    if (!['EPERM', 'EINVAL', 'ENOTSUP', 'EBADF'].includes(codeOf(error) as string)) throw error;
  } finally {
    await file.close();
  }
}

/** Removes empty folders upwards. `rmdir` fails on a non-empty folder, so a concurrent write is never lost. */
async function prune(root: string, start: string): Promise<void> {
  for (let folder = start; isBelow(root, folder); folder = dirname(folder)) {
    try {
      await rmdir(folder);
    } catch (error) {
      if (codeOf(error) !== 'ENOENT' && codeOf(error) !== 'ENAMETOOLONG') return;
    }
  }
}

function diskError(action: string, key: string, cause: unknown): CloneError {
  // Strip the system call and the absolute path from the message, because admin users may see it.
  const said = messageOf(cause).replace(/, \w+ '.*$/s, '');
  return failure({ reason: 'store_refused', action, values: shown(key), said }, cause);
}
