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

/** The leaf partitions of `g.root`, grouped by the action that they or a partition above them declare. */
const PARTS = `(SELECT json_agg(json_build_object('onDelete', action, 'condition', 'tableoid IN (' || ids || ')') ORDER BY action)
  FROM (SELECT action, string_agg(id::text, ', ' ORDER BY id) AS ids
    FROM (SELECT leaf.relid::oid AS id, (SELECT min(d.action) FROM unnest(g.holders, g.actions) AS d(holder, action)
        WHERE d.holder IN (SELECT relid::oid FROM pg_partition_ancestors(leaf.relid))) AS action
      FROM pg_partition_tree(g.root) AS leaf WHERE leaf.isleaf) AS leaves GROUP BY action) AS parts)`;

/**
 * A subquery that returns a JSON list of the constraints whose `pg_constraint` row `k` meets the condition. Those with
 * the same ends count once. The actions sort by name from the most destructive to the least.
 */
export function constraintsSql(condition: string): string {
  const each = `SELECT ${endSql(ENDS.from)}::text AS source, ${endSql(ENDS.to)}::text AS target,
      k.conrelid AS holder, ${whole('k.conrelid')} AS root, k.condeferred AS deferred,
      CASE WHEN k.confdeltype = 'c' THEN 'cascade' WHEN k.confdeltype IN ('n', 'd') THEN 'detach' ELSE 'refuse' END AS action,
      CASE WHEN k.condeferrable THEN k.connamespace::regnamespace::text || '.' || quote_ident(k.conname) END AS name
    FROM pg_constraint k WHERE k.contype = 'f' AND (${condition})`;
  const grouped = `SELECT source, target, root, min(action) AS action, bool_and(deferred) AS deferred,
      string_agg(DISTINCT name, ', ') AS names, array_agg(holder) AS holders, array_agg(action) AS actions
    FROM (${each}) AS e GROUP BY source, target, root`;
  return `(SELECT coalesce(json_agg(json_strip_nulls(json_build_object('from', source::json, 'to', target::json,
      'onDelete', action, 'deferred', deferred, 'deferrableAs', names,
      'parts', CASE WHEN root <> ANY(holders) THEN ${PARTS} END)) ORDER BY source, target), '[]') FROM (${grouped}) AS g)`;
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
