import { deleteSql } from '../common';
import type { Executor, Matching } from '../contract';

export async function deleteCycle(executor: Executor, deletions: readonly Matching[]): Promise<void> {
  const [{ deferred }] = await executor.select('SELECT defer_foreign_keys AS deferred FROM pragma_defer_foreign_keys');
  await executor.run('PRAGMA defer_foreign_keys = ON');
  try {
    for (const deletion of deletions) await executor.run(deleteSql(deletion));
  } finally {
    // The transaction may be the caller's, which continues afterwards.
    if (!deferred) await executor.run('PRAGMA defer_foreign_keys = OFF');
  }
}
