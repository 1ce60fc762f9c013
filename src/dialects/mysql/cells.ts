import { aliased, withClause } from '../common';
import type { Executor, Select } from '../contract';
import type { Cell } from '../schema';
import { noteSnapshot } from './snapshot';
import { MODE, withSettings } from './sql';

export const SELECT = withSettings('SELECT', MODE);

export async function cells(executor: Executor, expressions: readonly string[], rest: string): Promise<Cell[][]> {
  const rows = await executor.select<Record<string, Cell>>(`${SELECT} ${aliased(expressions)} ${rest}`);
  return expressions.map((_, i) => {
    const name = `c${i}`;
    return rows.map((row) => row[name]);
  });
}

/** Each SELECT has columns of its own in the union, so that no value takes the type of another. */
export async function cellsOfEach(executor: Executor, selects: readonly Select[]): Promise<Cell[][][]> {
  const columns = selects.flatMap(({ expressions }, owner) => expressions.map((_, at) => ({ owner, sql: `c${at}` })));
  const branches = selects.map(({ name }, own) => {
    const values = columns.map(({ owner, sql }) => (owner === own ? sql : 'NULL'));
    return `SELECT ${own} AS part, ${aliased(values)} FROM ${name}`;
  });
  const rows = await executor.select<Record<string, Cell>>(
    `${SELECT} * FROM (${withClause(selects)} ${branches.join(' UNION ALL ')}) AS _all`,
  );
  noteSnapshot(executor);
  return selects.map((_, own) => {
    const found = rows.filter(({ part }) => Number(part) === own);
    return columns.flatMap(({ owner }, i) => (owner === own ? [found.map((row) => row[`c${i}`])] : []));
  });
}
