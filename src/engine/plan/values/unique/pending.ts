import type { Table, UniqueIndex } from '../../../../db/dialects/schema';
import type { Session } from '../../../../db/sessions/session';
import { entry } from '../../../../support/collections';

const bySession = new WeakMap<Session, Map<string, Map<string, boolean>>>();

/**
 * The values of an index that a run is going to take (`true`) or to free (`false`), by updating or deleting existing
 * rows. They override the database's answer in every plan of that session. The keys are the values that `probe` returns.
 */
export function pendingValues(session: Session, table: Table, { name, parts }: UniqueIndex): Map<string, boolean> {
  const indexes = entry(bySession, session, () => new Map<string, Map<string, boolean>>());
  return entry(indexes, JSON.stringify([table.id, name, parts.map(({ sql }) => sql)]), () => new Map());
}

/** For a run that discards its plans and starts again. */
export function forgetPendingValues(session: Session): void {
  bySession.delete(session);
}
