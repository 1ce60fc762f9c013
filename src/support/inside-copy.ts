import type { Key } from './terms';

// What lies inside a copy, as a preview tells our own front ends beyond its public fields.

/** For the root node of a preview's tree: the first record's foreign keys that will reference a new row. */
export const redirectedKeysOf = new WeakMap<object, string[]>();

export interface TrackedKeys {
  root: { table: string; key: Key };
  /** The keys of a table's tracked rows on one side. Tables are named by `tableKey`. */
  of(table: string, side: 'source' | 'copy'): Key[];
}

/** For a refresh's preview: the rows that belong to the copy and to its source. */
export const trackedKeysOf = new WeakMap<object, TrackedKeys>();
