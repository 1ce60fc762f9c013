import { setTimeout as sleep } from 'node:timers/promises';
import type { Database } from '../database/database';
import { Session } from '../database/session';
import { lookUp } from '../plan/known-copies';
import type { Plan } from '../plan/plan';

const LOOKS = 50;

/** Tells afterwards whether a copy's rows are there. */
export type Witness = (session: Session) => Promise<boolean>;

/** It keeps one key, and not the plan. */
export function witnessOf(plan: Plan): Witness {
  const root = plan.roots.find((position) => position !== undefined);
  if (!root) return async () => true;
  const { table } = root.rows.target;
  const vectors = root.rows.copyVectors(root.rows.locator, [root.row]);
  const [columns, key] = [vectors.map(({ column }) => column), vectors.map(({ cells }) => cells[0])];
  return async (session) => (await lookUp(session, table, columns, [key]))[0] !== undefined;
}

/** Finds out how a transaction ended when its COMMIT didn't say. `undefined` when the database can't be asked. */
export async function wasCommitted(database: Database, token: string, witness: Witness): Promise<boolean | undefined> {
  const { dialect } = database;
  const session = new Session(database, null);
  // The server may still be at work on the COMMIT. A locking read waits for that, and so does asking for its lock.
  session.locking = dialect.locksSource;
  try {
    for (let look = 0; look < LOOKS; look++) {
      if (dialect.singleWriter || !(await dialect.isHeld(session, token))) return await witness(session);
      await sleep(100);
    }
  } catch {
    // Then a sweep decides about the files.
  }
  return undefined;
}
