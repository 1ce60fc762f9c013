import { randomBytes } from 'node:crypto';
import { open, realpath, rename, rm, stat } from 'node:fs/promises';
import type { Writable } from 'node:stream';
import { codeOf } from '../../../storage/errors';
import { invalidRules, messageOf } from '../../../support/errors';
import { ioFailure } from '../format/scratch-file';

const WAYS_OUT = new Map<unknown, string>([
  ['ENOENT', 'Create its folder first'],
  ['EISDIR', 'Add the name of a file'],
]);

async function isSameFile(...paths: [string, string]): Promise<boolean> {
  const [a, b] = await Promise.all(paths.map((path) => realpath(path).catch(() => undefined)));
  return a !== undefined && a === b;
}

/** Where an archive goes. Nothing is touched before `open`. */
export class Destination {
  /** The temporary file, which is renamed to the destination once it is complete. */
  private unfinished?: { from: string; to: string };

  constructor(
    private readonly given: string | Writable,
    /** The SQLite file that is exported from. */
    private readonly databaseFile?: string,
  ) {
    const isUsable = typeof given === 'string' ? given !== '' : typeof given?.write === 'function';
    if (!isUsable) throw invalidRules('Say where the archive goes: a path, or a Writable.');
  }

  async open(): Promise<Writable> {
    if (typeof this.given !== 'string') return this.given;
    if (this.databaseFile && (await isSameFile(this.given, this.databaseFile))) {
      throw invalidRules(`"${this.given}" is the database itself. Choose another path for the archive.`);
    }
    try {
      const to = await realpath(this.given).catch(() => String(this.given));
      const existing = await stat(to).catch(() => undefined);
      // A pipe or a device can't be replaced.
      if (existing && !existing.isFile()) return (await open(to, 'w')).createWriteStream();
      const from = `${to}.${randomBytes(4).toString('hex')}.part`;
      const file = await open(from, 'wx', existing?.mode);
      this.unfinished = { from, to };
      // Flush before the rename, so that not even a power cut leaves a partial archive at the destination.
      return file.createWriteStream({ flush: true });
    } catch (error) {
      throw this.failure(error);
    }
  }

  async keep(): Promise<void> {
    if (!this.unfinished) return;
    await rename(this.unfinished.from, this.unfinished.to).catch((error) => {
      throw this.failure(error);
    });
  }

  async discard(): Promise<void> {
    if (this.unfinished) await rm(this.unfinished.from, { force: true }).catch(() => {});
  }

  /** Cuts the system's message at its comma, because the rest names our temporary file. */
  private failure(error: unknown): unknown {
    const [problem] = messageOf(error).split(',');
    const wayOut = WAYS_OUT.get(codeOf(error)) ?? 'Choose another path';
    return ioFailure('write', error, `${problem}, at "${this.given}". ${wayOut}`);
  }
}
