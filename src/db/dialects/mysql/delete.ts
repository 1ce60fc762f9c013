import type { Executor, Matching } from '../contract';
import { withSettings } from './sql';

export function deleteSql({ table, alias, where }: Matching, ...settings: string[]): string {
  const start = withSettings('DELETE', 'sql_safe_updates = 0', ...settings);
  return `${start} ${alias} FROM ${table.sql} AS ${alias} ${table.identityHint ?? ''} WHERE ${where}`;
}

/** InnoDB checks foreign keys row by row and can't defer that, so these statements turn the checks off. */
export async function deleteCycle(executor: Executor, deletions: readonly Matching[]): Promise<void> {
  for (const deletion of deletions) await executor.run(deleteSql(deletion, 'foreign_key_checks = 0'));
}
