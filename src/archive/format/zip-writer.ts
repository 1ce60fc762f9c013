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

/** yazl keeps this function to the end, so it lets go of the stream. */
function givingOnce(streams: Readable[]) {
  return (give: (error: null, stream: Readable) => void) => give(null, streams.pop()!);
}

/** Writes a ZIP file an entry at a time, no faster than its destination takes it. */
export class ZipWriter {
  private readonly zip: ZipFile & { entries?: unknown[] } = new ZipFile();
  /** yazl looks through its whole list at each entry, so those that it has written wait here for the directory. */
  private readonly earlier: unknown[] = [];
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
    this.zip.addReadStreamLazy(entry, { ...ENTRY, compressionLevel: compress ? LEVEL : 0 }, givingOnce([body]));
    const { signal } = this.stop;
    // Until the ZIP file has taken the entry: small ones would otherwise pile up behind a slow destination.
    await Promise.all([pipeline(counted, body, { signal }), finished(body, { signal })]).catch((error) => {
      throw signal.aborted ? signal.reason : error;
    });
    // The last one may still be on its way.
    const { entries = [] } = this.zip;
    this.earlier.push(...entries.splice(0, entries.length - 1));
    return { entry, bytes, sha256: hash.digest('hex') };
  }

  async end(): Promise<void> {
    this.zip.entries &&= this.earlier.concat(this.zip.entries);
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
