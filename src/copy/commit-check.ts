import { amongSql, ROW } from '../database/columns';
import type { Context } from '../plan/context';
import type { CommitCheck } from '../run/task';

/** Whether the copy was committed shows by its root. The check keeps one key, and not the plan. */
export async function commitCheck({ plan, target }: Context, mayChange: boolean): Promise<CommitCheck> {
  const root = plan.roots.find((position) => position !== undefined);
  if (!root) return async () => true;
  const { dialect } = target;
  const key = root.rows.copyVectors(root.rows.locator, [root.row]);
  const from = `FROM ${root.rows.target.table.sql} AS ${ROW} WHERE ${amongSql(dialect, key)}`;
  const condition = mayChange ? await dialect.commitCondition?.(target, from) : undefined;
  const sql = condition ? `SELECT 1 WHERE ${condition}` : `SELECT 1 ${from}`;
  return async (session) => (await session.select(sql + session.lock)).length > 0;
}
