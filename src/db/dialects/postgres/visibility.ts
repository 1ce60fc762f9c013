import { aliased } from '../common';
import type { Executor } from '../contract';
import type { TableName } from '../schema';
import { tableSql, text } from './sql';

/** Row security doesn't apply to a superuser, to a role with BYPASSRLS, or to a table's owner unless it is forced. */
export async function hidesRows(executor: Executor, names: readonly TableName[]): Promise<boolean[]> {
  const tests = names.map((name) => `row_security_active(to_regclass(${text(tableSql(name))})::oid)`);
  const [row] = await executor.select(`SELECT ${aliased(tests)}`);
  return names.map((_, i) => row[`c${i}`] === true);
}

export async function otherSchemas(executor: Executor, table: string): Promise<string[]> {
  const rows = await executor.select<{ name: string }>(
    `SELECT s.nspname AS name FROM pg_catalog.pg_class c JOIN pg_catalog.pg_namespace s ON s.oid = c.relnamespace
     WHERE c.relname = ${text(table)} AND c.relkind IN ('r', 'p') AND NOT pg_table_is_visible(c.oid)
       AND has_schema_privilege(s.oid, 'USAGE') AND has_table_privilege(c.oid, 'SELECT') ORDER BY 1`,
  );
  return rows.map(({ name }) => name);
}
