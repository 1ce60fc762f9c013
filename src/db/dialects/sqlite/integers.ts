import { aliased } from '../common';
import type { Executor, StoredValue } from '../contract';
import type { Cell } from '../schema';

/** Texts and blobs sort after all numbers, and JSON can't hold a blob. A row id is always an integer. */
const listOf = ({ column }: StoredValue, i: number) =>
  `json_group_array(${column.serial ? `c${i}` : `iif(+c${i} >= '', 0.5, c${i})`})`;

/**
 * Fetches each column of whole numbers as one text, without asking each value for its type. Any column can hold any
 * type, so it gives `undefined` when one has more than NULLs and safe integers.
 */
export async function integers(executor: Executor, values: readonly StoredValue[], rest: string) {
  const [row] = await executor.select<Record<string, string>>(
    `SELECT ${aliased(values.map(listOf))} FROM (SELECT ${aliased(values.map(({ sql }) => sql))} ${rest})`,
  );
  const lists = Object.values(row);
  if (lists.some((list) => list.includes('.') || list.includes('Inf'))) return undefined;
  const vectors = lists.map((list) => JSON.parse(list) as Cell[]);
  return vectors.every((cells) => cells.every((cell) => cell === null || Number.isSafeInteger(cell)))
    ? vectors
    : undefined;
}
