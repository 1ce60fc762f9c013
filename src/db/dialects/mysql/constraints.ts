import { entry, groupBy } from '../../../support/collections';
import { aliased } from '../common';
import { type Constraint, onDeleteOf } from '../constraints';
import type { Executor } from '../contract';
import type { TableName } from '../schema';
import { SELECT } from './cells';
import { text } from './sql';

type Info = Record<string, string>;

const ENDS = {
  from: ['TABLE_SCHEMA', 'TABLE_NAME', 'COLUMN_NAME'],
  to: ['REFERENCED_TABLE_SCHEMA', 'REFERENCED_TABLE_NAME', 'REFERENCED_COLUMN_NAME'],
};

/**
 * MariaDB lists the ON DELETE actions of a table's keys only for a user who may do more than read the table. A hidden
 * action is assumed to be the most destructive one, CASCADE.
 */
async function deleteRules(executor: Executor, key: Info): Promise<(name: string) => string> {
  // Not a join: MariaDB opens every table of the server unless it is given one table's name.
  const rules = await executor.select<Info>(
    `${SELECT} CONSTRAINT_NAME, DELETE_RULE FROM information_schema.REFERENTIAL_CONSTRAINTS
     WHERE CONSTRAINT_SCHEMA = ${text(key.TABLE_SCHEMA)} AND TABLE_NAME = ${text(key.TABLE_NAME)}`,
  );
  return (name) => rules.find((rule) => rule.CONSTRAINT_NAME === name)?.DELETE_RULE ?? 'CASCADE';
}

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
  const parts = await executor.select<Info>(
    `${SELECT} k.*, DATABASE() AS here, ${aliased(tests)} FROM information_schema.KEY_COLUMN_USAGE AS k
     WHERE (${tests.join(' OR ')}) AND REFERENCED_TABLE_NAME IS NOT NULL
     ORDER BY TABLE_NAME, TABLE_SCHEMA, CONSTRAINT_NAME, ORDINAL_POSITION`,
  );
  const found = names.map((): Constraint[] => []);
  const rulesByTable = new Map<string, ReturnType<typeof deleteRules>>();
  const tableOf = (part: Info) => JSON.stringify([part.TABLE_SCHEMA, part.TABLE_NAME]);
  for (const own of groupBy(parts, (part) => tableOf(part) + part.CONSTRAINT_NAME).values()) {
    const [key] = own;
    const endOf = ([schema, table, column]: string[]) => ({
      id: `${key[schema]}.${key[table]}`,
      schema: key[schema],
      table: key[table],
      inDefaultSchema: key[schema] === key.here,
      columns: own.map((part) => part[column]),
    });
    const ruleOf = await entry(rulesByTable, tableOf(key), () => deleteRules(executor, key));
    const onDelete = onDeleteOf(ruleOf(key.CONSTRAINT_NAME));
    const constraint = { from: endOf(ENDS.from), to: endOf(ENDS.to), onDelete };
    for (const [i, list] of found.entries()) if (Number(key[`c${i}`])) list.push(constraint);
  }
  return found;
}
