import { setTimeout as sleep } from 'node:timers/promises';
import type { Database } from '../../db/sessions/database';
import type { Session } from '../../db/sessions/session';
import { unlessBusy } from '../../db/sessions/transaction';
import { failure } from '../../support/errors';
import { type Entry, failed, isOpen, runErrorOf } from './entry';
import { activeRuns } from './logged-run';
import { isRunning } from './owner';
import { findEntry, insertEntry, updateEntry } from './tables';
import type { RunError } from './types';
import { removeWaiting, waitingEntries } from './waiting-runs';

/** How often a process says that the runs in its own queue are still waiting. */
export const HEARTBEAT_MS = 15_000;
const SILENCE_MS = 4 * HEARTBEAT_MS;
/** How long a call may take to lock the entry that it has just made. */
const START_MS = 1000;

export const LOST = runErrorOf(failure({ reason: 'process_lost' }));

/** Whether a process is known to be looking after the run. */
export function isAttended(database: Database, { id, owner, aliveAt, queue }: Entry): boolean {
  if (activeRuns(database).some(({ entry }) => entry.id === id)) return true;
  return queue !== 'durable' && isRunning(owner) === true && !owner.includes(`/${process.pid}/`) && !isSilent(aliveAt);
}

const isSilent = (aliveAt: number) => Date.now() - aliveAt > SILENCE_MS;

/** Whether an unfinished run that is not in a durable queue seems to have lost its process. */
export function seemsLost(database: Database, entry: Entry): boolean {
  if (entry.queue === 'durable' || !isOpen(entry) || isAttended(database, entry)) return false;
  // A direct call sends no heartbeats, so only a queued run is judged by their absence.
  return isRunning(entry.owner) === false || (entry.queue === 'process' && isSilent(entry.aliveAt));
}

/** Runs `work` on a run's entry, unless the entry is locked because the run is in progress. */
function ifIdle<T>(database: Database, id: string, work: (session: Session, entry: Entry) => Promise<T>) {
  return unlessBusy(database, async (session) => {
    if (database.dialect.singleWriter) await database.dialect.hold(session, id);
    const entry = await findEntry(session, 'id', id, 'update-or-skip');
    return entry && work(session, entry);
  });
}

export async function failIfIdle(database: Database, id: string, error: RunError): Promise<boolean> {
  return (await ifIdle(database, id, (session, entry) => updateEntry(session, failed(entry, error)))) === true;
}

/**
 * Whether a direct call's entry is unlocked, as happens when its connection or process dies on any machine. The run may
 * also just be between two attempts. So this applies only to calls with an idempotency key, which start a new run if
 * they find their entry marked as failed.
 */
export async function seemsAbandoned(database: Database, entry: Entry): Promise<boolean> {
  const { id, queue, idempotencyHash } = entry;
  if (queue !== null || idempotencyHash === null || !isOpen(entry)) return false;
  if (activeRuns(database).some((logged) => logged.entry.id === id)) return false;
  if (!(await ifIdle(database, id, async (_session, now) => isOpen(now)))) return false;
  await sleep(START_MS);
  return true;
}

/** Moves the entries that a dead process left beside a SQLite file into the log, as failed. Returns their number. */
export async function adoptWaiting(database: Database, wanted: (entry: Entry) => boolean): Promise<number> {
  let count = 0;
  for (const entry of await waitingEntries(database)) {
    if (!wanted(entry) || isRunning(entry.owner) === true) continue;
    const added = await unlessBusy(database, async (session) => {
      await database.dialect.hold(session, entry.id);
      if (await findEntry(session, 'id', entry.id)) return 0;
      await insertEntry(session, failed(entry, LOST));
      return 1;
    });
    if (added !== undefined) await removeWaiting(database, entry.id);
    count += added ?? 0;
  }
  return count;
}
