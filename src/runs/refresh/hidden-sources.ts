import { amongSql } from '../../db/sessions/columns';
import { aliasOf, conditionSql, relatedSql } from '../../engine/plan/source/conditions';
import { chunks, KEYS_PER_QUERY } from '../../support/collections';
import { keyColumnsOf } from '../tracking/columns';
import type { Differences } from './differences';
import type { Refreshing } from './refreshing';

/**
 * The walk passes over a row outside the scope that is soft-deleted or fails a condition. If the track has that row, the
 * refresh is blocked, since another tenant's row would decide what the copy loses.
 */
export async function checkNoneHidden(
  { session, walked, notices }: Pick<Refreshing, 'session' | 'walked' | 'notices'>,
  differences: Differences,
): Promise<void> {
  const { dialect } = session;
  if (walked.hiding.length === 0) return;
  if (!differences.some(({ inCopy, inSource }) => inCopy.some((isThere, at) => isThere && !inSource[at]))) return;
  for (const { model, table, tracked, inSource } of differences) {
    const missing = [...inSource.keys()].filter((at) => !inSource[at]);
    for (const { search, values } of walked.hiding.filter((each) => each.search.rows.table.id === table.id)) {
      const columns = keyColumnsOf(model, table, tracked.keyNames);
      const isOutside = `CASE WHEN ${conditionSql(dialect, search.model, search.allowed)} THEN 0 ELSE 1 END = 1`;
      for (const batch of chunks(missing, KEYS_PER_QUERY)) {
        const { vectors } = tracked.sourceKeys.pick(batch);
        const keys = columns.map((column, i) => ({ column, cells: vectors[i] }));
        const isMissing = amongSql(dialect, keys, aliasOf(dialect, search.model));
        const sql = `SELECT 1 ${relatedSql(dialect, search, values)} AND ${isMissing} AND ${isOutside} LIMIT 1`;
        if ((await session.select(sql)).length > 0)
          return notices.block({ reason: 'refresh_outside_scope', model: model.name });
      }
    }
  }
}
