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
