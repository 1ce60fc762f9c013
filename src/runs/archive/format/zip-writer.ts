import { createHash } from 'node:crypto';
import { once } from 'node:events';
import { PassThrough, type Writable } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import { crc32, createDeflateRaw } from 'node:zlib';
import { untilAborted } from '../../../support/pace';
import type { Content } from './manifest';
import { ioFailure } from './scratch-file';
import { dataDescriptor, directoryEnd, directoryHeader, localHeader, uncompressedBlocks } from './zip-records';
import type { ZipEntry } from './zip-records';

/** Nearly as small as the default level for rows, in a third of the time. */
const LEVEL = 2;

/**
 * Writes a ZIP file an entry at a time, no faster than its destination takes it.
 *
 * An entry's checksum is only known after its data. A streaming reader such as Java's ZipInputStream can find the end of
 * such an entry only if it is a Deflate stream, so every entry is one.
 *
 * The ZIP libraries don't fit. yazl can't write Deflate without compressing. zip.js gives ZIP64 descriptors to small
 * entries of unknown size, which Java refuses. compress-commons buffers the whole directory, at about 7 kB an entry.
 */
export class ZipWriter {
  private readonly output = new PassThrough();
  private readonly entries: ZipEntry[] = [];
  private readonly stop = new AbortController();
  private readonly written: Promise<void>;
  private offset = 0;

  constructor(destination: Writable, signal: AbortSignal | undefined) {
    this.written = pipeline(this.output, destination, { signal }).catch((error) => {
      throw ioFailure('write', error);
    });
    this.written.catch((error) => this.stop.abort(error));
  }

  async add(name: string, chunks: AsyncIterable<Buffer> | Iterable<Buffer>, compress: boolean): Promise<Content> {
    const entry: ZipEntry = { name: Buffer.from(name), offset: this.offset, crc: 0, size: 0, packedSize: 0 };
    const hash = createHash('sha256');
    async function* counted() {
      for await (const chunk of chunks) {
        // zlib may take an empty buffer as the request to start a new checksum.
        if (chunk.length === 0) continue;
        hash.update(chunk);
        entry.crc = crc32(chunk, entry.crc);
        entry.size += chunk.length;
        yield chunk;
      }
    }
    const writeData = async (packed: AsyncIterable<Buffer>) => {
      for await (const chunk of packed) {
        entry.packedSize += chunk.length;
        await this.write(chunk);
      }
    };

    await this.write(localHeader(entry));
    const writing = compress
      ? pipeline(counted, createDeflateRaw({ level: LEVEL }), writeData)
      : writeData(uncompressedBlocks(counted()));
    // The destination may fail while the source of the chunks stalls.
    await untilAborted(writing, this.stop.signal).catch((error) => {
      this.stop.signal.throwIfAborted();
      throw error;
    });
    await this.write(dataDescriptor(entry));
    this.entries.push(entry);
    return { entry: name, bytes: entry.size, sha256: hash.digest('hex') };
  }

  async end(): Promise<void> {
    const start = this.offset;
    for (const entry of this.entries) await this.write(directoryHeader(entry));
    this.output.end(directoryEnd(this.entries.length, start, this.offset));
    await this.written;
  }

  /** Destroys the destination, so that its reader can't take half an archive for a whole one. */
  async abort(cause: unknown): Promise<void> {
    this.stop.abort(cause);
    this.output.destroy(cause instanceof Error ? cause : undefined);
    await this.written.catch(() => {});
  }

  private async write(bytes: Buffer): Promise<void> {
    const { signal } = this.stop;
    signal.throwIfAborted();
    this.offset += bytes.length;
    if (this.output.write(bytes)) return;
    // After a failure, `written` has the error that names its cause.
    await once(this.output, 'drain', { signal }).catch(() => this.written);
  }
}

/** Returns an unused entry name. Case is ignored, as some file systems do. */
export function freeName(stem: string, ending: string, taken: Set<string>): string {
  let name = stem + ending;
  for (let count = 2; taken.has(name.toLowerCase()); count++) name = `${stem}-${count}${ending}`;
  taken.add(name.toLowerCase());
  return name;
}
