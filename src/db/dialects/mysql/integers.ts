import { aliased, integerCell } from '../common';
import type { Executor, StoredValue } from '../contract';
import type { Cell } from '../schema';
import { read, withSettings } from './sql';

const LIMIT = 'group_concat_max_len = 16777216';

/**
 * Fetches each column of whole numbers as one text. The drivers make an object of every row, and would keep the event
 * loop for a tenth of a second at 100,000 of them. Gives `undefined` when the server has cut a text short.
 */
export async function integers(executor: Executor, values: readonly StoredValue[], rest: string) {
  const expressions = values.map(({ column, sql }) => read(column, sql));
  const lists = aliased(expressions.map((_, i) => `GROUP_CONCAT(IFNULL(c${i}, ''), ',' SEPARATOR '')`));
  const [row] = await executor.select(
    `${withSettings('SELECT', LIMIT)} COUNT(*) AS n, ${lists} FROM (SELECT ${aliased(expressions)} ${rest}) AS _cells`,
  );
  const vectors = expressions.map((_, i) => parse(String(row[`c${i}`] ?? '')));
  return vectors.every((cells) => cells.length === Number(row.n)) ? vectors : undefined;
}

/** Only a number that its comma follows is whole. */
function parse(list: string): Cell[] {
  const cells: Cell[] = [];
  for (let start = 0, end; (end = list.indexOf(',', start)) >= 0; start = end + 1) {
    cells.push(end === start ? null : integerCell(list.slice(start, end)));
  }
  return cells;
}
