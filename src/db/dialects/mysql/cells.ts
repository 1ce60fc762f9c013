import { invalidRules } from '../../../support/errors';
import { aliased, withClause } from '../common';
import type { Executor, Row, Select } from '../contract';
import type { Cell } from '../schema';
import { allowingHashJoin } from './hash-join';
import { noteSnapshot } from './snapshot';
import { AS_BYTES, MODE, withSettings } from './sql';

export const SELECT = withSettings('SELECT', MODE);

/**
 * MariaDB's HEX() returns NULL past `max_allowed_packet`, and a narrow character set turns characters into question
 * marks. So a value that `read` has marked is fetched as bytes and encoded here.
 */
function encodingOf(expression: string): 'hex' | 'utf8' | undefined {
  if (!expression.endsWith(AS_BYTES)) return undefined;
  return expression.startsWith('HEX(') ? 'hex' : 'utf8';
}

function fetched(expression: string): string {
  const encoding = encodingOf(expression);
  if (!encoding) return expression;
  return `CONVERT(${encoding === 'hex' ? expression.slice('HEX'.length) : expression} USING binary)`;
}

function cellsIn(rows: readonly Row[], name: string, expression: string): Cell[] {
  const encoding = encodingOf(expression);
  if (!encoding) return rows.map((row) => row[name] as Cell);
  return rows.map(({ [name]: bytes }) => {
    if (bytes === null) return null;
    if (!Buffer.isBuffer(bytes)) {
      throw invalidRules('"dialectOptions.typeCast" changes binary values. Make it return next() for them.');
    }
    return encoding === 'hex' ? bytes.toString('hex').toUpperCase() : bytes.toString();
  });
}

export async function cells(executor: Executor, expressions: readonly string[], rest: string): Promise<Cell[][]> {
  const rows = await executor.select(`${allowingHashJoin(SELECT, rest)} ${aliased(expressions.map(fetched))} ${rest}`);
  return expressions.map((expression, i) => cellsIn(rows, `c${i}`, expression));
}

/** Each SELECT has columns of its own in the union, so that no value takes the type of another. */
export async function cellsOfEach(executor: Executor, selects: readonly Select[]): Promise<Cell[][][]> {
  const columns = selects.flatMap(({ expressions }, owner) =>
    expressions.map((expression, at) => ({ owner, expression, sql: `c${at}` })),
  );
  const parts = selects.map((select) => ({ ...select, expressions: select.expressions.map(fetched) }));
  const branches = selects.map(({ name }, own) => {
    const values = columns.map(({ owner, sql }) => (owner === own ? sql : 'NULL'));
    return `SELECT ${own} AS part, ${aliased(values)} FROM ${name}`;
  });
  const rows = await executor.select(`${SELECT} * FROM (${withClause(parts)} ${branches.join(' UNION ALL ')}) AS _all`);
  noteSnapshot(executor);
  return selects.map((_, own) => {
    const found = rows.filter(({ part }) => Number(part) === own);
    return columns.flatMap(({ owner, expression }, i) => (owner === own ? [cellsIn(found, `c${i}`, expression)] : []));
  });
}
