import type { Executor, Matching, Select, Vector } from './contract';
import type { Cell } from './schema';

export function doubleQuote(identifier: string): string {
  return `"${identifier.replaceAll('"', '""')}"`;
}

export function hex(text: string): string {
  return Buffer.from(text).toString('hex');
}

export function isInteger(cell: Cell): boolean {
  return typeof cell === 'number' ? Number.isSafeInteger(cell) : cell !== null && /^-?\d+$/.test(cell);
}

/** A safe integer is always a number, and any other integer a string, so that equal keys are equal cells. */
export function integerCell(value: string | number | bigint): Cell {
  const number = Number(value);
  return Number.isSafeInteger(number) ? number : String(value);
}

/** Whether the cells are consecutive integers in ascending order. */
export function countsUp({ column, cells }: Vector): boolean {
  const [first] = cells;
  if (column.kind !== 'integer' || typeof first !== 'number') return false;
  for (let at = 1; at < cells.length; at++) if (cells[at] !== first + at) return false;
  return true;
}

export function aliased(expressions: readonly string[]): string {
  return expressions.map((sql, i) => `${sql} AS c${i}`).join(', ');
}

export function withClause(selects: readonly Select[]): string {
  return `WITH ${selects.map(({ name, expressions, rest }) => `${name} AS (SELECT ${aliased(expressions)} ${rest})`).join(', ')}`;
}

/** Fetches each column as one JSON array: drivers parse that many times faster than the same values as rows. */
export async function aggregatedCells(
  executor: Executor,
  aggregate: (name: string) => string,
  expressions: readonly string[],
  rest: string,
): Promise<Cell[][]> {
  const lists = aliased(expressions.map((_, i) => aggregate(`c${i}`)));
  const [row] = await executor.select<Record<string, string | null>>(
    `SELECT ${lists} FROM (SELECT ${aliased(expressions)} ${rest}) AS _cells`,
  );
  return expressions.map((_, i) => JSON.parse(row[`c${i}`] ?? '[]') as Cell[]);
}

export function deleteSql({ table, alias, where }: Matching): string {
  return `DELETE FROM ${table.sql} AS ${alias} WHERE ${where}`;
}
