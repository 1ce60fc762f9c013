import type { Constraint } from '../constraints';
import type { Executor } from '../contract';
import type { TableName } from '../schema';
import { tableSql, text } from './sql';

const ENDS = { from: ['k.conrelid', 'k.conkey'], to: ['k.confrelid', 'k.confkey'] };

/** A key that is declared on a partition counts for the whole table. */
const whole = (table: string) => `coalesce(pg_partition_root(${table})::oid, ${table})`;

function endSql([table, numbers]: string[]): string {
  return `(SELECT json_build_object('schema', s.nspname, 'table', c.relname, 'inDefaultSchema', pg_table_is_visible(c.oid),
      'columns', (SELECT json_agg(attname ORDER BY n) FROM unnest(${numbers}) WITH ORDINALITY AS u(number, n)
        JOIN pg_attribute ON attrelid = ${table} AND attnum = number), 'id', c.oid::text)
    FROM pg_class c JOIN pg_namespace s ON s.oid = c.relnamespace WHERE c.oid = ${whole(table)})`;
}

/** A subquery that returns a JSON list of the constraints whose `pg_constraint` row `k` meets the condition. */
export function constraintsSql(condition: string): string {
  return `(SELECT coalesce(json_agg(item::json ORDER BY item), '[]') FROM (
    SELECT DISTINCT json_strip_nulls(json_build_object('from', ${endSql(ENDS.from)}, 'to', ${endSql(ENDS.to)},
      'onDelete', CASE WHEN k.confdeltype = 'c' THEN 'cascade' WHEN k.confdeltype IN ('n', 'd') THEN 'detach' ELSE 'refuse' END,
      'deferred', k.condeferred,
      'deferrableAs', CASE WHEN k.condeferrable THEN k.connamespace::regnamespace::text || '.' || quote_ident(k.conname) END
    ))::text AS item FROM pg_constraint k WHERE k.contype = 'f' AND (${condition})) AS items)`;
}

export async function constraints(
  executor: Executor,
  end: 'from' | 'to',
  names: readonly TableName[],
): Promise<Constraint[][]> {
  const tables = names.map((name) => whole(`to_regclass(${text(tableSql(name))})::oid`));
  const [{ list, ids }] = await executor.select<{ list: string; ids: string }>(
    `SELECT ${constraintsSql(`k.conparentid = 0 AND ${whole(ENDS[end][0])} = ANY(asked.ids)`)}::text AS list,
       to_json(asked.ids::text[])::text AS ids FROM (SELECT ARRAY[${tables.join(', ')}]::oid[] AS ids OFFSET 0) AS asked`,
  );
  const all = JSON.parse(list) as Constraint[];
  return (JSON.parse(ids) as (string | null)[]).map((id) => all.filter((key) => key[end].id === id));
}
