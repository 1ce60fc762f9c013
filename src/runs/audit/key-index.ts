import type { Database } from '../../db/sessions/database';
import type { Session } from '../../db/sessions/session';
import type { KeyTable, Side } from '../../engine/cells/key-table';
import { tokenAt } from '../../engine/cells/keys';
import type { Token } from '../../engine/cells/keys';
import { hashOf } from './entry';
import { KEY_INDEX } from './tables';

// Random keys make every chunk's range hold every key, so such chunks are found by the hashes of their keys.
// All of this is a stored format.

/** A run with at most this many indexed keys gets a row for each, which a search finds without reading any other. */
export const MAX_EXACT_KEYS = 256;
/** A larger run would pay too much for that. Its hashes share this many rows for each chunk, and a search reads one. */
const BUCKETS = 32;

/** Starts the `table_name` of each chunk that is in the index. Searches by range then never meet such a chunk. */
export const INDEXED_PREFIX = ' #';
export const indexedName = (table: string) => INDEXED_PREFIX + hashOf(table);

export type IndexRow = { slot: number; hashes: string };

/** Two independent hashes of 32 bits. They need only be fast and even: a hit is checked against the chunk. */
function hash(text: string, [first, second]: readonly [number, number] = [0x811c9dc5, 0x9e3779b9]): [number, number] {
  for (let at = 0; at < text.length; at++) {
    const code = text.charCodeAt(at);
    first = Math.imul(first ^ code, 0x01000193);
    second = Math.imul(second ^ code, 0x5bd1e995);
    second ^= second >>> 15;
  }
  return [(first ^ (first >>> 16)) >>> 0, second >>> 0];
}

/** Where the keys of one side of a table are filed. */
function filing(table: string, side: Side) {
  const seed = hash(`${side} ${table} `);
  const slotOf = ([first, second]: [number, number]) => first * 2 ** 20 + (second >>> 12);
  const bucketSlots = Array.from({ length: BUCKETS }, (_, bucket) => slotOf(hash(`\0bucket ${bucket}`, seed)));
  return (token: Token) => {
    const hashes = hash(String(token), seed);
    // With the top bit of 31 set, every hash has six digits in base 36.
    const short = ((hashes[1] >>> 2) | (1 << 30)).toString(36);
    return { exact: slotOf(hashes), bucket: bucketSlots[hashes[0] % BUCKETS], short };
  };
}

/** The index's rows for one chunk. Keys in another database say nothing about this one's rows, and get none. */
export function indexRows(chunk: KeyTable, isExact: boolean): IndexRow[] {
  const slots = new Map<number, string>();
  for (const side of chunk.elsewhere ? [] : (['source', 'copy'] as const)) {
    const [file, { vectors }] = [filing(chunk.table, side), chunk[side]];
    let previous: Token | undefined;
    for (let at = 0; at < vectors[0].length; at++) {
      const token = tokenAt(vectors, at);
      if (token === previous) continue;
      previous = token;
      const { exact, bucket, short } = file(token);
      const slot = isExact ? exact : bucket;
      slots.set(slot, (slots.get(slot) ?? '') + short);
    }
  }
  return [...slots].map(([slot, hashes]) => ({ slot, hashes }));
}

/** The FROM and WHERE of searches for the chunks that may hold the key. Each reads the primary key in its order. */
export function indexSearches(table: string, side: Side, token: Token): string[] {
  const { exact, bucket, short } = filing(table, side)(token);
  return [exact, bucket].map((slot) => `FROM ${KEY_INDEX} WHERE slot = ${slot} AND hashes LIKE '%${short}%'`);
}

const migrated = new WeakSet<Database>();

/** Asks the catalogue, since a statement on a missing table would end a PostgreSQL transaction. */
export async function hasKeyIndex(session: Session): Promise<boolean> {
  const { database, dialect } = session;
  if (!migrated.has(database) && (await dialect.revisions(session, [{ name: KEY_INDEX }]))[0]) migrated.add(database);
  return migrated.has(database);
}
