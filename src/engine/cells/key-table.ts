import type { Cell } from '../../db/dialects/schema';
import type { Key } from '../../support/terms';
import { keyToken, tokenAt, toKey } from './keys';

export type Side = 'source' | 'copy';

interface Keys {
  /** One list for each part of the key. */
  vectors: Cell[][];
  /** For each part, whether the driver gives it as a string. */
  asText: boolean[];
}

/** The primary keys of one table's sources and copies, side by side. The audit log stores this shape. */
export interface KeyTable extends Record<Side, Keys> {
  table: string;
  model: string;
  names: string[];
  /** The copies are in another database. */
  elsewhere: boolean;
  /** The sources came from an archive, and are not rows of this database. */
  imported?: boolean;
  /** The positions of the sources that an undo has deleted since. */
  undoneSources?: number[];
}

export function keyAt(table: KeyTable, side: Side, at: number): Key {
  const { vectors, asText } = table[side];
  const cells = vectors.map((vector, i) => (asText[i] && vector[at] !== null ? String(vector[at]) : vector[at]));
  return toKey(table.names, cells);
}

/** The positions at which a key occurs. A source occurs once for each of its copies. */
export function findPairs(table: KeyTable, side: Side, key: unknown): number[] {
  const [token, { vectors }] = [keyToken(table.names, key), table[side]];
  return [...vectors[0].keys()].filter((at) => tokenAt(vectors, at) === token);
}

export function* pairsOf(tables: readonly KeyTable[]): Generator<[model: string, source: Key, copy: Key]> {
  for (const table of tables) {
    for (const at of table.source.vectors[0].keys())
      yield [table.model, keyAt(table, 'source', at), keyAt(table, 'copy', at)];
  }
}
