import type { Cell } from '../../db/dialects/schema';

/** One key for each row, from one list for each of the key's columns. */
export const byRow = (vectors: readonly (readonly Cell[])[]) =>
  vectors[0].map((_, at) => vectors.map((cells) => cells[at]));

/** The reverse of `byRow`. */
export const byColumn = (keyNames: readonly string[], keys: readonly (readonly Cell[])[]) =>
  keyNames.map((_, i) => keys.map((key) => key[i]));
