import type { Database } from '../../db/sessions/database';
import type { Session } from '../../db/sessions/session';
import type { KeyTable, Side } from '../../engine/cells/key-table';
import { type Token, tokenAt } from '../../engine/cells/keys';
import { hashOf } from './entry';
import { KEY_INDEX } from './tables';

// With random keys, every chunk's range covers almost every key, so such chunks are indexed by the hashes of their
// keys. Everything in this file is a stored format.

/** A run with at most this many indexed keys gets one index row per key, so that a search reads only that row. */
export const MAX_EXACT_KEYS = 256;
/** In a larger run, each chunk's hashes are grouped into this many rows, and a search reads one of them. */
const BUCKETS = 32;

/** The prefix of an indexed chunk's `table_name`. It keeps range searches from matching such chunks. */
export const INDEXED_PREFIX = ' #';
export const indexedName = (table: string) => INDEXED_PREFIX + hashOf(table);

export type IndexRow = { slot: number; hashes: string };

/** Two independent 32-bit hashes. Collisions are harmless, because each hit is checked against the chunk. */
function hash(text: string, [first, second]: readonly [number, number] = [0x811c9dc5, 0x9e3779b9]): [number, number] {
  for (let at = 0; at < text.length; at++) {
    const code = text.charCodeAt(at);
    first = Math.imul(first ^ code, 0x01000193);
    second = Math.imul(second ^ code, 0x5bd1e995);
    second ^= second >>> 15;
  }
  return [(first ^ (first >>> 16)) >>> 0, second >>> 0];
}

/** Returns a function that gives a key's index slots and short hash, for one side of a table. */
function filing(table: string, side: Side) {
  const seed = hash(`${side} ${table} `);
  const slotOf = ([first, second]: [number, number]) => first * 2 ** 20 + (second >>> 12);
  const bucketSlots = Array.from({ length: BUCKETS }, (_, bucket) => slotOf(hash(`\0bucket ${bucket}`, seed)));
  return (token: Token) => {
    const hashes = hash(String(token), seed);
    // Setting bit 30 gives every hash exactly six digits in base 36.
    const short = ((hashes[1] >>> 2) | (1 << 30)).toString(36);
    return { exact: slotOf(hashes), bucket: bucketSlots[hashes[0] % BUCKETS], short };
  };
}

/** The index rows for one chunk. A copy between databases gets none, because lineage ignores it. */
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

/** The FROM and WHERE clauses that find the chunks that may hold the key. Each scans in primary key order. */
export function indexSearches(table: string, side: Side, token: Token): string[] {
  const { exact, bucket, short } = filing(table, side)(token);
  return [exact, bucket].map((slot) => `FROM ${KEY_INDEX} WHERE slot = ${slot} AND hashes LIKE '%${short}%'`);
}

const migrated = new WeakSet<Database>();

/** Checks the catalogue, because querying a missing table would abort a PostgreSQL transaction. */
export async function hasKeyIndex(session: Session): Promise<boolean> {
  const { database, dialect } = session;
  if (!migrated.has(database) && (await dialect.introspector.revisions(session, [{ name: KEY_INDEX }]))[0])
    migrated.add(database);
  return migrated.has(database);
}
