import { setTimeout as sleep } from 'node:timers/promises';
import { LockBusy, LockNeeded, RunLocks } from '../../db/sessions/locks';
import { valuesLost } from '../../db/sessions/unique-race';
import { isCloneError, throwIfAborted } from '../../support/errors';
import { RunInProgress } from '../audit/logged-run';
import type { Databases } from './sessions';

const DEFAULT_RETRIES = 8;
/** Each lost race for a unique value means that another copy has succeeded, so this limit can be generous. */
const MAX_RACES = 100;
/** Polling may starve on a row lock that others queue for. After this many tries, a run blocks on the lock too. */
const MAX_POLLS = 12;
/** After this long, a row that is still locked or changing counts as a conflict, and so uses up the retries. */
const MAX_ROW_WAIT_MS = 30_000;
/** The lock queue that lets only one attempt in a process block its connection on row locks. */
const WAITER = Symbol('waiter');

/** Retries an attempt for as long as its error is one that a retry can fix. */
export class Retries {
  /** Unique values that another transaction took, but that the caller's snapshot still shows as unused. */
  readonly lost = new Set<string>();
  readonly locks = new RunLocks();
  private polls = 0;
  private rowWait?: { polls: number; since: number };
  private conflicts = 0;
  private races = 0;
  private waits = 0;
  private lastRace?: string;
  /** After a conflict, further attempts are serialised through the lock queue of this name. */
  private turn?: string;

  constructor(
    private readonly databases: Databases,
    private readonly model: string,
    private readonly signal: AbortSignal | undefined,
  ) {}

  /** An earlier attempt had to wait, for example because another call was executing the same run. */
  get hasWaited(): boolean {
    return this.waits > 0;
  }

  get hasMetOthers(): boolean {
    return this.turn !== undefined;
  }

  async run<T>(attempt: () => Promise<T>): Promise<T> {
    for (;;) {
      try {
        return await this.serialized(attempt);
      } catch (error) {
        const pause = this.pauseAfter(error);
        if (pause === undefined) throw error;
        await sleep(pause * (0.5 + Math.random() / 2));
        throwIfAborted(this.signal);
      }
    }
  }

  private serialized<T>(attempt: () => Promise<T>): Promise<T> {
    const { target, within } = this.databases;
    if (within.target) return attempt();
    const asWaiter = () => {
      this.locks.mayWait = (this.rowWait?.polls ?? 0) >= MAX_POLLS && !target.lockQueues.isBusy(WAITER);
      return this.locks.mayWait ? target.lockQueues.take(WAITER, attempt, this.signal) : attempt();
    };
    return this.turn && !within.source ? target.lockQueues.take(this.turn, asWaiter, this.signal) : asWaiter();
  }

  /** The run waits between its attempts, when it holds no connection and no lock. */
  private pauseForLock({ kind, cause }: LockBusy): number {
    if (kind === 'rows') {
      const wait = (this.rowWait ??= { polls: 0, since: Date.now() });
      wait.polls++;
      if (this.locks.mayWait && Date.now() - wait.since > MAX_ROW_WAIT_MS) {
        const pause = this.pauseAfter(cause);
        if (pause === undefined) throw cause;
        return pause;
      }
    }
    return Math.min(2 * 1.5 ** this.polls++, 250);
  }

  private pauseAfter(error: unknown): number | undefined {
    const { source, target, within, settings } = this.databases;
    if (error instanceof RunInProgress) return Math.min(10 * 2 ** this.waits++, 500);
    if (error instanceof LockNeeded) return 0;
    if (error instanceof LockBusy) return this.pauseForLock(error);
    const values = valuesLost(error);
    if (values) {
      const race = values.join();
      if (race === this.lastRace || ++this.races > MAX_RACES) return undefined;
      this.lastRace = race;
      if (within.target) for (const value of values) this.lost.add(value);
      this.turn ??= `race for ${this.model}`;
      return Math.min(this.races * 5, 100);
    }
    // A deadlock rolls back the caller's whole transaction, which only the caller can retry.
    const isOurs = !within.source && !within.target;
    const isTransient = [source, target].some((database) => database.classify(error).kind === 'transient');
    const wasChanged = isCloneError(error) && error.facts?.reason === 'concurrent_change';
    if (!(wasChanged || (isOurs && isTransient))) return undefined;
    if (this.conflicts >= (settings.retries ?? DEFAULT_RETRIES)) return undefined;
    this.turn = 'conflict';
    return Math.min(20 * 2 ** this.conflicts++, 2000);
  }
}
