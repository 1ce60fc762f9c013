import type { Readable } from 'node:stream';
import { RESERVED_PREFIX } from '../../engine/file-journal/keys';
import type { Storage } from '../../storage/contract';
import { hashOf, newRunId } from '../audit/entry';

const PREFIX = `${RESERVED_PREFIX}forms/`;
/** An id holds the time and the size, so that one listing tells what has expired and how much an owner holds. */
const ID = /([0-9a-f]{12})[0-9a-f]{20}-(\d{1,15})$/;

const prefixOf = (owner: string) => `${PREFIX}${hashOf(owner).slice(0, 32)}-`;

export interface FormFile {
  id: string;
  size: number;
  storedAt: number;
}

/** Reads the id at the end of a text. */
function parse(text: string): FormFile | undefined {
  const match = ID.exec(text);
  return match ? { id: match[0], size: Number(match[2]), storedAt: Number.parseInt(match[1], 16) } : undefined;
}

/** The files of forms that have not succeeded yet. A key starts with its owner, so an id is of no use to anyone else. */
export class FormFiles {
  constructor(private readonly use: <T>(work: (storage: Storage) => Promise<T>) => Promise<T>) {}

  /** Returns the file's id. */
  async keep(owner: string, body: Readable, size: number): Promise<string> {
    const id = `${newRunId()}-${size}`;
    await this.use((storage) => storage.write(prefixOf(owner) + id, body, { size, vacant: true }));
    return id;
  }

  /** The owner's files, newest first. */
  async list(owner: string): Promise<FormFile[]> {
    const keys = await this.keys(prefixOf(owner));
    return keys
      .sort()
      .reverse()
      .flatMap((key) => parse(key) ?? []);
  }

  /** `id` must come from `keep` or `list`. */
  read(owner: string, id: string): Promise<Readable> {
    return this.use((storage) => storage.read(prefixOf(owner) + id));
  }

  async drop(owner: string, ids: string[]): Promise<void> {
    await this.delete(ids.filter((id) => parse(id)?.id === id).map((id) => prefixOf(owner) + id));
  }

  /** Deletes every owner's old files, and returns their number. */
  async sweep(olderThanMs: number): Promise<number> {
    const keys = await this.keys(PREFIX);
    const old = keys.filter((key) => Date.now() - (parse(key)?.storedAt ?? Infinity) >= olderThanMs);
    await this.delete(old);
    return old.length;
  }

  private async delete(keys: string[]): Promise<void> {
    if (keys.length > 0) await this.use((storage) => storage.delete(keys));
  }

  private keys(prefix: string): Promise<string[]> {
    return this.use(async (storage) => {
      const keys: string[] = [];
      for await (const key of storage.list(prefix)) keys.push(key);
      return keys;
    });
  }
}
