import { setTimeout as sleep } from 'node:timers/promises';
import type { Database } from '../../db/sessions/database';
import { Session } from '../../db/sessions/session';
import type { CommitCheck } from './task';

const LOOKS = 50;

/** Finds out how a transaction ended when its COMMIT didn't say. `undefined` when the database can't be asked. */
export async function wasCommitted(
  database: Database,
  token: string,
  isCommitted: CommitCheck,
): Promise<boolean | undefined> {
  const { dialect } = database;
  const session = new Session(database, null);
  // The server may still be at work on the COMMIT. A locking read waits for that, and so does asking for its lock.
  session.locking = dialect.locksSource;
  try {
    for (let look = 0; look < LOOKS; look++) {
      if (dialect.singleWriter || !(await dialect.isHeld(session, token))) return await isCommitted(session);
      await sleep(100);
    }
  } catch {
    // Then a sweep decides about the files.
  }
  return undefined;
}
