import { positions } from '../../support/collections';
import { letOthersRun } from '../../support/pace';
import { deflated, inflated, pack, type Packed, unpack } from '../audit/key-chunks';
import { SUM_BYTES } from './checksums';
import { KeyList } from './keys';
import { joinRows, pickRows, sizeOf } from './rows';
import type { Track, TrackedRows } from './types';

// A stored format. A track's first part has its options and its salt. Each further part has some rows of one table.

export const TRACK_VERSION = 1;
const VALUES_PER_PART = 30_000;

export type TrackBody = Pick<Track, 'options' | 'salt' | 'rows'>;

/** In base64. The copy's sums are XORed with the source's, so that the usual equal pair compresses to almost nothing. */
type StoredSums = [source: string, copy: string];

interface StoredRows extends Omit<
  TrackedRows,
  'sourceKeys' | 'copyKeys' | 'attributes' | 'born' | 'ranks' | 'trashed' | 'paths'
> {
  /** The index of the table in the track. */
  table: number;
  sourceKeys: Packed[];
  copyKeys: Packed[];
  attributes: [name: string, sums: StoredSums, own: string, followed?: string][];
  born?: StoredSums;
  paths: [distinct: string[], indexes: Packed];
  ranks?: Packed;
  trashed?: Packed;
}

type SumPair = NonNullable<TrackedRows['born']>;

const xor = (bytes: Buffer, others: Buffer) => Buffer.from(bytes.map((byte, at) => byte ^ others[at]));

function bytesOf(sums: Float64Array): Buffer {
  const bytes = Buffer.alloc(sums.length * SUM_BYTES);
  sums.forEach((sum, at) => bytes.writeUIntBE(sum, at * SUM_BYTES, SUM_BYTES));
  return bytes;
}

function sumsIn(bytes: Buffer): Float64Array {
  return new Float64Array(bytes.length / SUM_BYTES).map((_, at) => bytes.readUIntBE(at * SUM_BYTES, SUM_BYTES));
}

function packSums({ source, copy }: SumPair): StoredSums {
  const [first, second] = [source, copy].map(bytesOf);
  return [first.toString('base64'), xor(second, first).toString('base64')];
}

function unpackSums(stored: StoredSums): SumPair {
  const [first, second] = stored.map((text) => Buffer.from(text, 'base64'));
  return { source: sumsIn(first), copy: sumsIn(xor(second, first)) };
}

function packRows(
  { sourceKeys, copyKeys, attributes, born, ranks, trashed, paths, ...rest }: TrackedRows,
  table: number,
): StoredRows {
  const distinct = [...new Set(paths)];
  return {
    ...rest,
    table,
    sourceKeys: sourceKeys.vectors.map(pack),
    copyKeys: copyKeys.vectors.map(pack),
    attributes: [...attributes].map(([name, lists]) => {
      const stored = [name, packSums(lists), Buffer.from(lists.own).toString('base64')] as const;
      return lists.followed ? [...stored, bytesOf(lists.followed).toString('base64')] : [...stored];
    }),
    paths: [distinct, pack(paths.map((path) => distinct.indexOf(path)))],
    ranks: ranks && pack([...ranks]),
    trashed: trashed && pack([...trashed]),
    born: born && packSums(born),
  };
}

function unpackRows({
  sourceKeys,
  copyKeys,
  attributes,
  born,
  ranks,
  trashed,
  paths,
  table: _table,
  ...rest
}: StoredRows): TrackedRows {
  return {
    ...rest,
    sourceKeys: new KeyList(sourceKeys.map(unpack)),
    copyKeys: new KeyList(copyKeys.map(unpack)),
    attributes: new Map(
      attributes.map(([name, sums, own, followed]) => [
        name,
        {
          ...unpackSums(sums),
          own: new Uint8Array(Buffer.from(own, 'base64')),
          ...(followed !== undefined && { followed: sumsIn(Buffer.from(followed, 'base64')) }),
        },
      ]),
    ),
    paths: unpack(paths[1]).map((at) => paths[0][at as number]),
    ranks: ranks && Float64Array.from(unpack(ranks) as number[]),
    trashed: trashed && Uint8Array.from(unpack(trashed) as number[]),
    born: born && unpackSums(born),
  };
}

export async function* partsOf({ options, salt, rows }: TrackBody): AsyncGenerator<string> {
  yield deflated({ options, salt });
  for (const [table, tracked] of rows.entries()) {
    const all = positions(sizeOf(tracked));
    const step = Math.ceil(VALUES_PER_PART / (tracked.attributes.size + 2));
    // A table without rows still has a part, because it records that the table was tracked.
    for (let start = 0; start === 0 || start < all.length; start += step) {
      await letOthersRun();
      yield deflated(packRows(pickRows(tracked, all.slice(start, start + step)), table));
    }
  }
}

export async function bodyOf(parts: AsyncIterable<unknown>): Promise<TrackBody> {
  let first: Omit<TrackBody, 'rows'> | undefined;
  const tables: TrackedRows[][] = [];
  for await (const data of parts) {
    await letOthersRun();
    if (first) {
      const stored = inflated(data) as StoredRows;
      (tables[stored.table] ??= []).push(unpackRows(stored));
    } else first = inflated(data) as Omit<TrackBody, 'rows'>;
  }
  return { ...first!, rows: tables.map(joinRows) };
}
