import type { Session } from '../../db/sessions/session';
import type { Conflict, Key } from '../../support/terms';
import { formatKey } from '../../support/text';
import { indexed, keyText } from '../audit/entry';
import { selectEntries } from '../audit/tables';
import type { TrackHead } from '../tracking/types';

/** Allows for refreshes of the source's other copies that ended at the same time. */
const MAX_CANDIDATES = 20;

/** The source's key in a refresh's log entry. The prefix keeps an archive's key from matching a local row's. */
export function loggedSourceKey({ isImported, sourceKey }: TrackHead): Key {
  return isImported ? `archive:${formatKey(sourceKey, ',')}` : sourceKey;
}

/** The conflicts that a copy's last refresh left open. There are none once its entry has been pruned. */
export async function conflictsLeft(session: Session, head: TrackHead): Promise<Conflict[]> {
  if (!head.refreshedAt) return [];
  const text = (value: string) => session.dialect.text(indexed(value));
  // A refresh stamps the track shortly before it ends, so its entry is among the first that ended since.
  const entries = await selectEntries(
    session,
    `model = ${text(head.model)} AND source_key = ${text(keyText(loggedSourceKey(head)))} AND status = 'succeeded'
     AND finished_at >= ${+head.refreshedAt} ORDER BY finished_at, id LIMIT ${MAX_CANDIDATES}`,
  );
  const last = entries.findLast(
    ({ details: { refreshes } }) => refreshes?.runId === head.runId && keyText(refreshes.key) === keyText(head.copyKey),
  );
  return last?.details.conflicts ?? [];
}
