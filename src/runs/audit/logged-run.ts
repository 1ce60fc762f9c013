import type { Database } from '../../db/sessions/database';
import { Session } from '../../db/sessions/session';
import { writeAlone, WRITER } from '../../db/sessions/transaction';
import type { KeyTable } from '../../engine/cells/key-table';
import { entry as entryIn } from '../../support/collections';
import { CloneError, failure } from '../../support/errors';
import type { Progress } from '../../support/progress';
import { type Details, type Entry, failed, isOpen, runErrorOf } from './entry';
import { type Inventory, inventoryChunks } from './inventory';
import { deleteChunks, keyChunks, saveChunks } from './key-chunks';
import { deleteEntry, findEntry, insertEntry, IS_OPEN, updateEntry } from './tables';
import { removeWaiting, saveWaiting } from './waiting-runs';

/** Another call is executing the same run. Retrying later will find its outcome. */
export class RunInProgress extends Error {}

const active = new WeakMap<Database, Set<LoggedRun>>();

/** The runs that are running or queued in this process. */
export function activeRuns(database: Database): LoggedRun[] {
  return [...(active.get(database) ?? [])];
}

/**
 * One call's handle on an entry of the log. The call that copies locks the entry's row and marks it as succeeded in the
 * same transaction, so a run produces one copy however many calls and workers attempt it.
 */
export class LoggedRun {
  readonly cancellation = new AbortController();
  readonly released: Promise<void>;
  release!: () => void;
  progress: Progress | null = null;
  /** Whether this call should record a failure. It is false while the call only waits for another call's run. */
  private owned = true;
  private startedAt?: number;
  private written?: Promise<void>;

  constructor(
    private readonly database: Database,
    public entry: Entry,
    /** Throws unless this call may follow the earlier run that holds its idempotency key. */
    private readonly admit?: (earlier: Entry) => void,
  ) {
    const all = entryIn(active, database, () => new Set<LoggedRun>()).add(this);
    this.released = new Promise((resolve) => {
      this.release = () => {
        all.delete(this);
        resolve();
      };
    });
  }

  /** Records the run. If an earlier run has the same idempotency key, sets `entry` to it and resolves to `false`. */
  async open(): Promise<boolean> {
    const { database } = this;
    const { idempotencyHash: hash, queue } = this.entry;
    for (let attempt = 1; ; attempt++) {
      const earlier = hash && (await findEntry(new Session(database, null), 'idempotency_hash', hash));
      if (earlier) return this.follow(earlier);
      if (queue === 'process' && database.lockQueues.isBusy(WRITER)) return this.openLater();
      try {
        this.written = writeAlone(database, (session) => insertEntry(session, this.entry));
        await this.written;
        return true;
      } catch (error) {
        this.written = undefined;
        if (!hash || attempt === 10 || database.classify(error).kind === 'other' || error instanceof CloneError)
          throw error;
      }
    }
  }

  private async openLater(): Promise<boolean> {
    const { database, entry } = this;
    const hasSameKey = (other: LoggedRun) => other.written && other.entry.idempotencyHash === entry.idempotencyHash;
    const same = entry.idempotencyHash && activeRuns(database).find(hasSameKey);
    if (same) return this.follow(same.entry);
    const saved = saveWaiting(database, entry);
    this.written = writeAlone(database, (session) => saved.then(() => insertEntry(session, entry))).finally(() =>
      removeWaiting(database, entry.id),
    );
    // `start` awaits this promise, and reports its failure.
    this.written.catch(() => {});
    await saved;
    return true;
  }

  private follow(earlier: Entry): false {
    this.owned = false;
    if (earlier.argumentsHash !== this.entry.argumentsHash) throw failure({ reason: 'idempotency_mismatch' });
    this.admit?.(earlier);
    this.entry = earlier;
    return false;
  }

  /** Deletes the entry of a run that the queue did not accept. */
  async withdraw(): Promise<void> {
    const removed = writeAlone(this.database, (session) => deleteEntry(session, this.entry.id));
    await removed.catch(() => {}).finally(this.release);
  }

  /** Marks a queued run as running. */
  async start(): Promise<void> {
    await this.written;
    if (this.entry.status !== 'queued') return;
    const running: Entry = { ...this.entry, status: 'running' };
    await writeAlone(this.database, (session) => updateEntry(session, running, "status = 'queued'"));
    this.entry = running;
  }

  /** Locks the run's entry for this transaction. Returns the entry only if the run has already ended. */
  async claim(session: Session): Promise<Entry | undefined> {
    const { id } = this.entry;
    const locked = await findEntry(session, 'id', id, 'update-or-skip');
    if (!locked && (await findEntry(session, 'id', id))) throw new RunInProgress();
    if (!locked) return failed(this.entry, runErrorOf(failure({ reason: 'entry_removed' })));
    if (!isOpen(locked)) return locked;
    this.owned = true;
    this.startedAt ??= Date.now();
  }

  /** Like `claim`, but records the run inside the caller's transaction, which may hold the only connection. */
  async claimWithin(session: Session, isRepeat: boolean): Promise<Entry | undefined> {
    const hash = this.entry.idempotencyHash;
    // Only a locking read sees past MySQL's snapshot, but if it finds nothing, its gap lock blocks other inserts.
    let earlier = hash ? await findEntry(session, 'idempotency_hash', hash, isRepeat ? 'share' : undefined) : undefined;
    if (earlier && isOpen(earlier)) earlier = await findEntry(session, 'idempotency_hash', hash!, 'update');
    if (earlier) this.follow(earlier);
    if (earlier && !isOpen(earlier)) return earlier;
    this.owned = true;
    this.startedAt ??= Date.now();
    if (earlier) return;
    await insertEntry(session, this.entry).catch((error) => {
      throw !isRepeat && this.database.classify(error).kind === 'unique' ? new RunInProgress() : error;
    });
  }

  /** Starts a new run, after the run that this call waited for has failed and freed the idempotency key. */
  renew(entry: Entry): void {
    this.entry = entry;
    this.owned = true;
  }

  async succeed(
    session: Session,
    result: Partial<Details>,
    keys: readonly KeyTable[],
    inventory?: Inventory,
  ): Promise<void> {
    const stores = inventory && [...new Set(inventory.files.map(({ store }) => store))];
    const details = { ...this.entry.details, ...result, stores, durationMs: Date.now() - this.startedAt! };
    const entry: Entry = { ...this.entry, status: 'succeeded', finishedAt: Date.now(), details };
    if (!(await updateEntry(session, entry))) return;
    const chunks = [...(await keyChunks(session, keys)), ...(inventory ? await inventoryChunks(inventory) : [])];
    await saveChunks(session, entry.id, chunks);
  }

  /** `overrule` replaces a recorded success, for a copy that was then rolled back in the other database. */
  async fail(error: unknown, overrule = false): Promise<void> {
    if (!this.owned || (error as CloneError | null)?.code === 'not_migrated') return;
    await this.written?.catch(() => {});
    const entry = failed(
      this.entry,
      runErrorOf(error),
      this.startedAt === undefined ? null : Date.now() - this.startedAt,
    );
    await writeAlone(this.database, async (session) => {
      if (overrule) await deleteChunks(session, [entry.id]);
      if (await updateEntry(session, entry, overrule ? '1 = 1' : IS_OPEN)) return;
      if (!(await findEntry(session, 'id', entry.id))) await insertEntry(session, entry);
    });
  }
}
