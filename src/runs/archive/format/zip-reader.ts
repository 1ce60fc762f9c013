import { createHash } from 'node:crypto';
import { type FileHandle, open } from 'node:fs/promises';
import { pipeline, Readable } from 'node:stream';
import { crc32, createInflateRaw } from 'node:zlib';
import { type Entry, fromBufferPromise, fromFdPromise, type ZipFile } from 'yauzl';
import { failure, invalidRules, isCloneError, messageOf, throwIfAborted } from '../../../support/errors';
import { untilAborted } from '../../../support/pace';
import type { ArchiveInput } from '../types';
import { type Content, damaged, MANIFEST, MAX_MANIFEST_BYTES } from './manifest';
import { ioFailure, openScratchFile, readAt } from './scratch-file';

/** Each file that is read at the same time holds a few of these, both packed and unpacked. */
const CHUNK_BYTES = 128 << 10;
const [STORED, DEFLATED] = [0, 8];
/** Allowances for the size and number of entries that a ZIP file may have beyond its contents. */
const OVERHEAD = { share: 1.1, bytes: 1 << 20, entries: 10_000 };

export interface ReadLimits {
  rows: number;
  bytes: number;
  signal?: AbortSignal;
}

/** A ZIP file is read from its end, so a stream is saved to a temporary file first. */
async function keep(stream: Readable, { bytes: most, signal }: ReadLimits): Promise<FileHandle> {
  const file = await openScratchFile();
  const copy = async () => {
    let size = 0;
    for await (const chunk of stream as AsyncIterable<Buffer | string>) {
      if (typeof chunk === 'string') throw invalidRules('The stream gives text. Read the archive without an encoding.');
      size += chunk.length;
      if (size > most * OVERHEAD.share + OVERHEAD.bytes)
        throw failure({ reason: 'archive_too_large', limit: 'bytes', most });
      await file.appendFile(chunk);
    }
  };
  try {
    await untilAborted(copy(), signal);
    return file;
  } catch (error) {
    stream.destroy();
    await file.close();
    throw error;
  }
}

async function openBytes(input: ArchiveInput, limits: ReadLimits): Promise<FileHandle | Buffer> {
  if (ArrayBuffer.isView(input)) return Buffer.from(input.buffer, input.byteOffset, input.byteLength);
  if (typeof input !== 'string') {
    if (typeof input?.pipe !== 'function') throw invalidRules('Expected an archive: a path, a Buffer or a Readable.');
    // The stream may emit an error before we start to read it.
    return keep(
      input.on('error', () => {}),
      limits,
    );
  }
  const file = await open(input);
  const stats = await file.stat();
  if (!stats.isDirectory()) return stats.isFile() ? file : keep(file.createReadStream(), limits);
  await file.close();
  throw failure({ reason: 'archive_unpacked' });
}

/** The entries of an untrusted ZIP file. Their names are only ever compared, and never used as paths. */
export class ZipReader {
  /** `null` for a name that several entries have. */
  private readonly entries = new Map<string, Entry | null>();
  private zip!: ZipFile;
  /** The folder that a ZIP tool has put everything into. */
  private top = '';

  private constructor(private readonly bytes: FileHandle | Buffer) {}

  static async open(input: ArchiveInput, limits: ReadLimits): Promise<ZipReader> {
    const bytes = await openBytes(input, limits).catch((error) => {
      throw ioFailure('read', error);
    });
    const reader = new ZipReader(bytes);
    try {
      await reader.list(limits);
      return reader;
    } catch (error) {
      await reader.close();
      throw isCloneError(error) ? error : damaged(undefined, messageOf(error), error);
    }
  }

  async close(): Promise<void> {
    if (!Buffer.isBuffer(this.bytes)) await this.bytes.close();
  }

  get size(): number {
    return this.zip.fileSize;
  }

  get entryCount(): number {
    return this.entries.size;
  }

  /** The file as it was given. */
  whole(): Readable {
    return Readable.from(this.range(0, this.size), { objectMode: false });
  }

  async manifest(): Promise<string> {
    if (this.find(MANIFEST).uncompressedSize > MAX_MANIFEST_BYTES) throw damaged(MANIFEST, 'it is too large');
    const chunks: Buffer[] = [];
    for await (const chunk of this.unpack(MANIFEST)) chunks.push(chunk);
    return Buffer.concat(chunks).toString();
  }

  /** Streams an entry's bytes. Throws, at the latest after the last chunk, if they don't match the manifest. */
  async *read({ entry, bytes, sha256 }: Content): AsyncGenerator<Buffer> {
    if (this.find(entry).uncompressedSize !== bytes) throw failure({ reason: 'archive_edited', entry });
    const hash = createHash('sha256');
    for await (const chunk of this.unpack(entry)) {
      hash.update(chunk);
      yield chunk;
    }
    if (hash.digest('hex') !== sha256) throw failure({ reason: 'archive_edited', entry });
  }

  private async list({ rows, signal }: ReadLimits): Promise<void> {
    const { bytes } = this;
    const options = { lazyEntries: true, autoClose: false, decodeStrings: false };
    try {
      this.zip = await (Buffer.isBuffer(bytes) ? fromBufferPromise(bytes, options) : fromFdPromise(bytes.fd, options));
    } catch (error) {
      const start = (await this.slice(0, 4)).toString('latin1');
      if (start === '') throw failure({ reason: 'archive_empty' });
      const startsAsZip = start === 'PK\x03\x04';
      throw failure(startsAsZip ? { reason: 'archive_cut_off' } : { reason: 'not_an_archive', isZip: false }, error);
    }
    if (this.zip.entryCount > rows + OVERHEAD.entries)
      throw failure({ reason: 'archive_too_large', limit: 'rows', most: rows });

    for await (const entry of this.zip.eachEntry()) {
      throwIfAborted(signal);
      const name = entry.fileNameRaw.toString().replaceAll('\\', '/');
      if (!/(^|\/)__MACOSX\/|\/$/.test(name)) this.entries.set(name, this.entries.has(name) ? null : entry);
    }
    const manifests = [...this.entries.keys()].filter((name) => `/${name}`.endsWith(`/${MANIFEST}`));
    if (manifests.length === 0) throw failure({ reason: 'not_an_archive', isZip: true });
    const [first, second] = manifests.map((name) => name.split('/').slice(0, -1)).sort((a, b) => a.length - b.length);
    if (second?.length === first.length) throw damaged(undefined, 'it holds several archives');
    this.top = first.map((folder) => `${folder}/`).join('');
  }

  private find(name: string): Entry {
    const entry = this.entries.get(this.top + name);
    if (!entry) throw damaged(name, entry === null ? 'it is there twice' : 'it is missing');
    if (entry.isEncrypted()) throw damaged(name, 'it is locked with a password');
    if ([STORED, DEFLATED].includes(entry.compressionMethod)) return entry;
    throw damaged(name, 'it is packed by another method than Deflate');
  }

  /** Stops at the first byte beyond the size that the entry declares. */
  private async *unpack(name: string): AsyncGenerator<Buffer> {
    const entry = this.find(name);
    let [size, sum] = [0, 0];
    try {
      const { fileDataStart } = await this.zip.readLocalFileHeaderPromise(entry, { minimal: true });
      const packed = this.range(fileDataStart, entry.compressedSize);
      const chunks: AsyncIterable<Buffer> =
        entry.compressionMethod === STORED
          ? packed
          : pipeline(packed, createInflateRaw({ chunkSize: CHUNK_BYTES }), () => {});
      for await (const chunk of chunks) {
        size += chunk.length;
        if (size > entry.uncompressedSize) throw damaged(name, 'it unpacks to more than it declares');
        sum = crc32(chunk, sum);
        yield chunk;
      }
    } catch (error) {
      throw isCloneError(error) ? error : damaged(name, messageOf(error), error);
    }
    if (size !== entry.uncompressedSize || sum !== entry.crc32)
      throw damaged(name, 'its bytes are not those that were packed');
  }

  private async *range(start: number, length: number): AsyncGenerator<Buffer> {
    for (let done = 0; done < length; done += CHUNK_BYTES) {
      yield await this.slice(start + done, Math.min(CHUNK_BYTES, length - done));
    }
  }

  private async slice(offset: number, length: number): Promise<Buffer> {
    const { bytes } = this;
    if (Buffer.isBuffer(bytes)) return bytes.subarray(offset, offset + length);
    return readAt(bytes, offset, length).catch((error) => {
      throw ioFailure('read', error);
    });
  }
}
