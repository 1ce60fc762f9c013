import { type Constraint, onDeleteOf } from '../constraints';
import type { Executor } from '../contract';
import type { TableName } from '../schema';
import { tableSql, text } from './sql';

const ACTIONS: Record<string, string> = { c: 'CASCADE', n: 'SET NULL', d: 'SET DEFAULT' };
const ENDS = { from: ['k.conrelid', 'k.conkey'], to: ['k.confrelid', 'k.confkey'] };

/** A key that is declared on a partition counts for the whole table. */
const whole = (table: string) => `coalesce(pg_partition_root(${table})::oid, ${table})`;

function endSql([table, numbers]: string[]): string {
  return `(SELECT json_build_object('schema', s.nspname, 'table', c.relname, 'inDefaultSchema', pg_table_is_visible(c.oid),
      'columns', (SELECT json_agg(attname ORDER BY n) FROM unnest(${numbers}) WITH ORDINALITY AS u(number, n)
        JOIN pg_attribute ON attrelid = ${table} AND attnum = number))
    FROM pg_class c JOIN pg_namespace s ON s.oid = c.relnamespace WHERE c.oid = ${whole(table)})`;
}

export async function constraints(
  executor: Executor,
  end: 'from' | 'to',
  names: readonly TableName[],
): Promise<Constraint[][]> {
  const tables = names.map((name, place) => `(${place}, ${whole(`to_regclass(${text(tableSql(name))})::oid`)})`);
  const rows = await executor.select<{ ends: string; action: string; place: number }>(
    `SELECT DISTINCT json_build_object('from', ${endSql(ENDS.from)}, 'to', ${endSql(ENDS.to)})::text AS ends,
       k.confdeltype::text AS action, asked.place
     FROM pg_constraint k JOIN (VALUES ${tables.join(', ')}) AS asked(place, id) ON ${whole(ENDS[end][0])} = asked.id
     WHERE k.contype = 'f' AND k.conparentid = 0 ORDER BY 1`,
  );
  const found = names.map((): Constraint[] => []);
  for (const { ends, action, place } of rows) {
    found[place].push({
      ...(JSON.parse(ends) as Pick<Constraint, 'from' | 'to'>),
      onDelete: onDeleteOf(ACTIONS[action] ?? 'RESTRICT'),
    });
  }
  return found;
}
