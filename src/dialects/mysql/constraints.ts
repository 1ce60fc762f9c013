import { aliased } from '../common';
import { type Constraint, onDeleteOf } from '../constraints';
import type { Executor } from '../contract';
import type { TableName } from '../schema';
import { text } from './sql';

const ENDS = { from: ['CONSTRAINT_SCHEMA', 'TABLE_NAME'], to: ['UNIQUE_CONSTRAINT_SCHEMA', 'REFERENCED_TABLE_NAME'] };

export async function constraints(
  executor: Executor,
  end: 'from' | 'to',
  names: readonly TableName[],
): Promise<Constraint[][]> {
  const [schemaColumn, tableColumn] = ENDS[end];
  const tests = names.map(
    ({ schema, name }) =>
      `(${schemaColumn} = ${schema ? text(schema) : 'DATABASE()'} AND ${tableColumn} = ${text(name)})`,
  );
  const keys = await executor.select<Record<string, string>>(
    `SELECT r.*, DATABASE() AS here, ${aliased(tests)} FROM information_schema.REFERENTIAL_CONSTRAINTS AS r
     WHERE ${tests.join(' OR ')} ORDER BY TABLE_NAME, CONSTRAINT_NAME`,
  );
  const found = names.map((): Constraint[] => []);
  for (const key of keys) {
    // Not a join: MariaDB opens every table of the server unless it is given one table's name.
    const parts = await executor.select<Record<string, string>>(
      `SELECT COLUMN_NAME, REFERENCED_COLUMN_NAME FROM information_schema.KEY_COLUMN_USAGE
       WHERE TABLE_SCHEMA = ${text(key.CONSTRAINT_SCHEMA)} AND TABLE_NAME = ${text(key.TABLE_NAME)}
       AND CONSTRAINT_NAME = ${text(key.CONSTRAINT_NAME)} AND REFERENCED_TABLE_NAME IS NOT NULL ORDER BY ORDINAL_POSITION`,
    );
    const endOf = ([schema, table]: string[], column: string) => ({
      schema: key[schema],
      table: key[table],
      inDefaultSchema: key[schema] === key.here,
      columns: parts.map((part) => part[column]),
    });
    const constraint = {
      from: endOf(ENDS.from, 'COLUMN_NAME'),
      to: endOf(ENDS.to, 'REFERENCED_COLUMN_NAME'),
      onDelete: onDeleteOf(key.DELETE_RULE),
    };
    for (const [i, list] of found.entries()) if (Number(key[`c${i}`])) list.push(constraint);
  }
  return found;
}
