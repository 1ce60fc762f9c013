import type { Session } from '../../db/sessions/session';
import type { RootRow } from '../../engine/file-journal/manifest';
import { RUNS } from '../audit/tables';
import type { CommitCheck } from '../runner/task';

/**
 * A refresh may add no row, so its own entry in the log proves the commit. The entry's `owner` matters only while the
 * run is open, and gets the attempt's token, which begins with the run's id.
 */
export async function markEntry(
  session: Session,
  token: string,
): Promise<{ witness: RootRow; isCommitted: CommitCheck }> {
  const [id] = token.split('-');
  const mark = session.dialect.text(token);
  await session.update(`UPDATE ${RUNS} SET owner = ${mark} WHERE id = '${id}'`);
  return {
    witness: { table: { name: RUNS }, columns: ['id', 'owner'], key: [id, token], unrepeatable: true },
    isCommitted: async (other) =>
      (await other.select(`SELECT 1 FROM ${RUNS} WHERE id = '${id}' AND owner = ${mark}${other.lock}`)).length > 0,
  };
}
