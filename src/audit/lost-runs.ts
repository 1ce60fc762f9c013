import type { Database } from '../database/database';
import { unlessBusy } from '../database/transaction';
import { failure } from '../errors';
import { failed, isOpen, runErrorOf } from './entry';
import type { Entry } from './entry';
import { activeRuns } from './logged-run';
import { isRunning } from './owner';
import { findEntry, insertEntry, updateEntry } from './tables';
import type { RunError } from './types';
import { removeWaiting, waitingEntries } from './waiting-runs';

/** How often a process says that the runs in its own queue are still waiting. */
export const HEARTBEAT_MS = 15_000;
const SILENCE_MS = 4 * HEARTBEAT_MS;

export const LOST = runErrorOf(failure({ reason: 'process_lost' }));

/** Whether a process is known to be looking after the run. */
export function isAttended(database: Database, { id, owner, aliveAt, queue }: Entry): boolean {
  if (activeRuns(database).some(({ entry }) => entry.id === id)) return true;
  return queue !== 'durable' && isRunning(owner) === true && !owner.includes(`/${process.pid}/`) && !isSilent(aliveAt);
}

const isSilent = (aliveAt: number) => Date.now() - aliveAt > SILENCE_MS;

/** A run of some process's own queue that nobody seems to be left to make. */
export function seemsLost(database: Database, entry: Entry): boolean {
  if (entry.queue !== 'process' || !isOpen(entry) || isAttended(database, entry)) return false;
  return isRunning(entry.owner) === false || isSilent(entry.aliveAt);
}

/** Marks a run as failed, unless it is being copied: then its row is locked. */
export async function failIfIdle(database: Database, id: string, error: RunError): Promise<boolean> {
  const changed = await unlessBusy(database, async (session) => {
    if (database.dialect.singleWriter) await database.dialect.hold(session, id);
    const entry = await findEntry(session, 'id', id, 'update-or-skip');
    return entry && updateEntry(session, failed(entry, error));
  });
  return changed === true;
}

/** Moves the entries that a dead process left beside a SQLite file into the log, as failed. Gives their number. */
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
