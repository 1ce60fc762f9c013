import type { Session } from '../../db/sessions/session';

/** The "permission denied" codes: PostgreSQL's SQLSTATE, and MySQL's numbers for a database, a table and a column. */
const DENIED: unknown[] = ['42501', 1044, 1142, 1143];

function isDenied(error: unknown): boolean {
  const { code, errno } = (error as { original?: { code?: unknown; errno?: unknown } }).original ?? {};
  return DENIED.includes(code) || DENIED.includes(errno);
}

/** Returns `undefined` if the database user lacks a privilege for `read`. Every other error is thrown. */
export async function ifPermitted<T>(session: Session, read: () => Promise<T>): Promise<T | undefined> {
  // On PostgreSQL, a failed statement would abort the whole transaction.
  const needsSavepoint = session.transaction !== null && session.dialect.rollsBackInSilence;
  if (needsSavepoint) await session.run('SAVEPOINT cloner_privilege');
  const result = await read().catch(async (error: unknown) => {
    if (!isDenied(error)) throw error;
    if (needsSavepoint) await session.run('ROLLBACK TO SAVEPOINT cloner_privilege');
    return undefined;
  });
  if (needsSavepoint) await session.run('RELEASE SAVEPOINT cloner_privilege');
  return result;
}
