import { createHash } from 'node:crypto';
import { PassThrough } from 'node:stream';
import type { Readable, Writable } from 'node:stream';
import { finished, pipeline } from 'node:stream/promises';
import { ZipFile } from 'yazl';
import type { Content } from './manifest';
import { ioFailure } from './scratch-file';

/** One time for every entry, so that the same data gives the same archive. */
const ENTRY = { mtime: new Date(2000, 0, 1), forceDosTimestamp: true, mode: 0o100644 };
/** Nearly as small as the default level for rows, in a third of the time. */
const LEVEL = 2;

/** Writes a ZIP file an entry at a time, no faster than its destination takes it. */
export class ZipWriter {
  private readonly zip = new ZipFile();
  private readonly stop = new AbortController();
  private readonly written: Promise<void>;

  constructor(destination: Writable, signal: AbortSignal | undefined) {
    const output = this.zip.outputStream as Readable;
    this.zip.on('error', (error: Error) => output.destroy(error));
    this.written = pipeline(output, destination, { signal }).catch((error) => {
      throw ioFailure('write', error);
    });
    this.written.catch((error) => this.stop.abort(error));
  }

  async add(entry: string, chunks: AsyncIterable<Buffer> | Iterable<Buffer>, compress: boolean): Promise<Content> {
    const hash = createHash('sha256');
    let bytes = 0;
    async function* counted() {
      for await (const chunk of chunks) {
        hash.update(chunk);
        bytes += chunk.length;
        yield chunk;
      }
    }
    const body = new PassThrough();
    this.zip.addReadStream(body, entry, { ...ENTRY, compressionLevel: compress ? LEVEL : 0 });
    const { signal } = this.stop;
    // Until the ZIP file has taken the entry: small ones would otherwise pile up behind a slow destination.
    await Promise.all([pipeline(counted, body, { signal }), finished(body, { signal })]).catch((error) => {
      throw signal.aborted ? signal.reason : error;
    });
    return { entry, bytes, sha256: hash.digest('hex') };
  }

  async end(): Promise<void> {
    this.zip.end();
    await this.written;
  }

  /** Destroys the destination, so that its reader can't take half an archive for a whole one. */
  async abort(cause: unknown): Promise<void> {
    this.stop.abort(cause);
    (this.zip.outputStream as Readable).destroy(cause instanceof Error ? cause : undefined);
    await this.written.catch(() => {});
  }
}

/** A name that no earlier entry has, not even where file names ignore case. */
export function freeName(stem: string, ending: string, taken: Set<string>): string {
  let name = stem + ending;
  for (let count = 2; taken.has(name.toLowerCase()); count++) name = `${stem}-${count}${ending}`;
  taken.add(name.toLowerCase());
  return name;
}
