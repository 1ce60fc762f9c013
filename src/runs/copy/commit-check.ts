import { amongSql, readColumns, ROW } from '../../db/sessions/columns';
import type { Session } from '../../db/sessions/session';
import { tablesHidingRows } from '../../db/sessions/visibility';
import type { Context } from '../../engine/plan/context';
import type { Receiver } from '../../engine/plan/data/plan';
import { targetTableOf } from '../../engine/write/files';
import type { CommitCheck } from '../runner/task';

/** Builds a check that looks for one of the copy's rows. The check retains only one key, and not the plan. */
export async function commitCheck(context: Context, mayChange: boolean): Promise<CommitCheck> {
  const { plan, target } = context;
  const root = plan.firstCopy;
  if (!root)
    return plan.receiver && plan.written.length > 0
      ? checkByRecord(target, plan.receiver, mayChange)
      : async () => true;
  const { dialect } = target;
  const key = root.rows.copyVectors(root.rows.locator, [root.row]);
  const table = targetTableOf(context, root.rows);
  const { schema, name, sql: relative } = root.rows.target.table;
  const from = `FROM ${schema ? `${dialect.quote(schema)}.${dialect.quote(name)}` : relative} AS ${ROW} WHERE ${amongSql(dialect, key)}`;
  const condition = mayChange ? await dialect.commitCondition?.(target, from) : undefined;
  const sql = condition ? `SELECT 1 WHERE ${condition}` : `SELECT 1 ${from}`;
  return async (session) => {
    if ((await session.select(sql + session.lock)).length > 0) return true;
    if (condition || (await tablesHidingRows(session, [table])).length === 0) return false;
    throw new Error('Row security may hide the copy');
  };
}

/** With `into` there may be no new row to look for, so check whether the record holds the overwritten values. */
async function checkByRecord(
  target: Session,
  { record, overwritten }: Receiver,
  mayChange: boolean,
): Promise<CommitCheck> {
  const { dialect } = target;
  const from = `FROM ${record.table.sql} AS ${ROW} WHERE ${amongSql(dialect, record.vectors(record.identity, [0]))}`;
  const condition = mayChange && overwritten.length > 0 ? await dialect.commitCondition?.(target, from) : undefined;
  if (condition) return async (session) => (await session.select(`SELECT 1 WHERE ${condition}`)).length > 0;

  const fields = overwritten.flatMap(({ target: { name } }) => record.column(name) ?? []);
  const read = async (session: Session) =>
    JSON.stringify(
      await readColumns(
        session,
        fields.map(({ source }) => source),
        from,
      ),
    );
  const before = JSON.stringify(fields.map(({ cells }) => cells));
  const after = fields.length > 0 ? await read(target) : before;
  return async (session) => {
    const now = after === before ? undefined : await read(session);
    if (now !== before && now !== after) throw new Error('No row shows whether the copy was committed');
    return now === after;
  };
}
