// The records of a ZIP file, as sections 4.3 and 4.5.3 of PKWARE's APPNOTE.TXT define them.

export interface ZipEntry {
  name: Buffer;
  /** Where its local header starts. */
  offset: number;
  crc: number;
  size: number;
  packedSize: number;
}

type Field = [bytes: 2 | 4 | 8, value: number];

const [MAX_16, MAX_32] = [0xffff, 0xffffffff];
const [VERSION_DEFLATE, VERSION_ZIP64] = [20, 45];
const MADE_ON_UNIX = (3 << 8) | 63;
const REGULAR_FILE = 0o100644 * 2 ** 16;

/** The time is the same for every entry, so that the same data gives the same archive. */
const COMMON: Field[] = [
  [2, 0x0808], // The name is UTF-8, and a data descriptor follows the data.
  [2, 8], // Deflate
  [2, 0], // Midnight
  [2, (20 << 9) | (1 << 5) | 1], // 1 January 2000
];

function pack(...fields: Field[]): Buffer {
  const buffer = Buffer.alloc(fields.reduce((sum, [bytes]) => sum + bytes, 0));
  let at = 0;
  for (const [bytes, value] of fields)
    at = bytes === 8 ? buffer.writeBigUInt64LE(BigInt(value), at) : buffer.writeUIntLE(value, at, bytes);
  return buffer;
}

export function localHeader({ name }: ZipEntry): Buffer {
  const unknownYet: Field[] = [
    [4, 0],
    [4, 0],
    [4, 0],
  ];
  return Buffer.concat([
    pack([4, 0x04034b50], [2, VERSION_DEFLATE], ...COMMON, ...unknownYet, [2, name.length], [2, 0]),
    name,
  ]);
}

/** A streaming reader infers the width of the sizes from the entry's length, so the offset must not affect it. */
export function dataDescriptor({ crc, size, packedSize }: ZipEntry): Buffer {
  const width = Math.max(size, packedSize) > MAX_32 ? 8 : 4;
  return pack([4, 0x08074b50], [4, crc], [width, packedSize], [width, size]);
}

export function directoryHeader({ name, offset, crc, size, packedSize }: ZipEntry): Buffer {
  const isZip64 = Math.max(size, packedSize, offset) >= MAX_32;
  const narrow = (value: number): Field => [4, isZip64 ? MAX_32 : value];
  const extra = isZip64 ? pack([2, 1], [2, 24], [8, size], [8, packedSize], [8, offset]) : Buffer.alloc(0);
  const header = pack(
    [4, 0x02014b50],
    [2, MADE_ON_UNIX],
    [2, isZip64 ? VERSION_ZIP64 : VERSION_DEFLATE],
    ...COMMON,
    [4, crc],
    narrow(packedSize),
    narrow(size),
    [2, name.length],
    [2, extra.length],
    [2, 0], // The comment's length
    [2, 0], // The disk
    [2, 0], // Internal attributes
    [4, REGULAR_FILE],
    narrow(offset),
  );
  return Buffer.concat([header, name, extra]);
}

/** What follows a central directory of `count` entries, which lies between `start` and `end`. */
export function directoryEnd(count: number, start: number, end: number): Buffer {
  const size = end - start;
  const isZip64 = count >= MAX_16 || Math.max(size, start) >= MAX_32;
  const shortCount: Field = [2, Math.min(count, MAX_16)];
  const narrow = (value: number): Field => [4, Math.min(value, MAX_32)];
  const record = pack([4, 0x06054b50], [2, 0], [2, 0], shortCount, shortCount, narrow(size), narrow(start), [2, 0]);
  if (!isZip64) return record;
  return Buffer.concat([
    pack([4, 0x06064b50], [8, 44], [2, MADE_ON_UNIX], [2, VERSION_ZIP64], [4, 0], [4, 0]),
    pack([8, count], [8, count], [8, size], [8, start]),
    pack([4, 0x07064b50], [4, 0], [8, end], [4, 1]),
    record,
  ]);
}

/**
 * A Deflate stream that doesn't compress (RFC 1951, 3.2.4). zlib's level 0 cuts its blocks where the chunks happen to
 * end, so the same file would not always give the same bytes.
 */
export async function* uncompressedBlocks(chunks: AsyncIterable<Buffer>): AsyncGenerator<Buffer> {
  let held: Buffer[] = [];
  let length = 0;
  const block = (isLast: boolean) =>
    Buffer.concat([Buffer.of(Number(isLast)), pack([2, length], [2, MAX_16 - length]), ...held]);
  for await (const chunk of chunks) {
    for (let at = 0; at < chunk.length;) {
      const piece = chunk.subarray(at, at + MAX_16 - length);
      held.push(piece);
      [at, length] = [at + piece.length, length + piece.length];
      if (length < MAX_16) continue;
      yield block(false);
      [held, length] = [[], 0];
    }
  }
  yield block(true);
}
