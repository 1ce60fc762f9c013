import { randomBytes } from 'node:crypto';
import { extname } from 'node:path';
import type { Storage } from '../../index';
import type { RequestContext } from '../http/request-context';
import type { Upload } from '../http/uploads';
import type { ResourceField } from '../models/fields';
import { withContent } from './kept';
import { contentTypeOf } from './stored';

const LONGEST_NAME_BYTES = 180;

/** Keeps the uploaded name, but replaces path separators and control characters, and cuts it to fit the column. */
function safeName(original: string, room: number): string {
  const cleaned = original.replace(/[\p{Cc}\p{Surrogate}\u202A-\u202E\u2066-\u2069/\\]/gu, '_').trim();
  const name = cleaned.replace(/^\.+/, '') || 'file';
  const extension = extname(name).length <= 12 ? extname(name) : '';
  const stem = [...name.slice(0, name.length - extension.length)].slice(0, LONGEST_NAME_BYTES);
  const tooLong = (text: string) => text.length > room || Buffer.byteLength(text) > LONGEST_NAME_BYTES;
  while (stem.length > 1 && tooLong(stem.join('') + extension)) stem.pop();
  return stem.join('') + extension;
}

/** The uploads of one form. They are stored only once the form is valid, and deleted again if saving fails. */
export class Uploads {
  private readonly planned: { storage: Storage; key: string; value: string; upload: Upload }[] = [];
  private written: typeof this.planned = [];

  constructor(private readonly ctx: RequestContext) {}

  /** The number of files that have a place, however many copies of each are stored. */
  get count(): number {
    return new Set(this.planned.map(({ upload }) => upload)).size;
  }

  /** The size of all the copies that will be stored. */
  get bytes(): number {
    return this.planned.reduce((sum, { upload }) => sum + upload.size, 0);
  }

  /** Whether the file of this input has a place. */
  places(input: string): boolean {
    return this.planned.some(({ upload }) => upload.field === input);
  }

  /** Picks a new storage key for an upload, and returns the attribute's value. Each call stores one more copy of it. */
  plan({ file, maxLength = Infinity }: ResourceField, upload: Upload): string {
    const folder = `uploads/${randomBytes(8).toString('hex')}/`;
    const key = folder + safeName(upload.name, maxLength - file!.fromKey(folder).length);
    const value = file!.fromKey(key);
    this.planned.push({ storage: file!.storage!, key, value, upload });
    return value;
  }

  /** Whether `plan` has returned this value. */
  has(value: unknown): value is string {
    return this.planned.some((entry) => entry.value === value);
  }

  async write(): Promise<void> {
    for (const entry of this.planned) {
      const { storage, key, upload } = entry;
      // Record the entry before writing, because a write that reports a failure may still have stored the file.
      this.written.push(entry);
      const options = { size: upload.size, contentType: contentTypeOf(key, undefined) };
      await withContent(upload, (body) => storage.write(key, body, options));
    }
  }

  async undo(): Promise<void> {
    for (const { storage, key } of this.written.splice(0)) {
      await storage.delete([key]).catch((error: unknown) => this.ctx.report(error));
    }
  }
}
