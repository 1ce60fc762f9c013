import { setTimeout as sleep } from 'node:timers/promises';
import type { Database } from '../../db/sessions/database';
import { Session } from '../../db/sessions/session';
import type { CommitCheck } from './task';

const LOOKS = 50;

/** Finds out whether a transaction committed after its COMMIT failed. `undefined` if that can't be determined. */
export async function wasCommitted(
  database: Database,
  token: string,
  isCommitted: CommitCheck,
): Promise<boolean | undefined> {
  const { dialect } = database;
  const session = new Session(database, null);
  // The server may still be processing the COMMIT. Wait for it with a locking read, or by polling the run's lock.
  session.locking = dialect.locksSource;
  try {
    for (let look = 0; look < LOOKS; look++) {
      if (dialect.singleWriter || !(await dialect.isHeld(session, token))) return await isCommitted(session);
      await sleep(100);
    }
  } catch {
    // The outcome stays unknown, and a later sweep decides about the files.
  }
  return undefined;
}
