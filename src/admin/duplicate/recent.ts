import { Mutex } from 'async-mutex';
import type { Run } from '../../index';
import { ShortMemory } from '../short-memory';

const KEPT_RUNS = 1000;
const KEPT_MS = 24 * 60 * 60 * 1000;

export interface RecentCopy {
  run: Run;
  /** A digest of the request. */
  request: string;
}

/** Makes repeated requests idempotent, and remembers recent runs in memory when the audit log is off. */
export class RecentCopies {
  /** The ids of the records that create forms have made, by the form's key. */
  readonly created = new ShortMemory<string>(KEPT_MS, KEPT_RUNS);
  private readonly copies = new ShortMemory<RecentCopy>(KEPT_MS, KEPT_RUNS);
  private readonly lockQueues = new Map<string, { mutex: Mutex; holders: number }>();

  /** Serialises requests with the same key, so that the second sees the result of the first. */
  async serialized<T>(key: string, work: () => Promise<T>): Promise<T> {
    const turn = this.lockQueues.get(key) ?? { mutex: new Mutex(), holders: 0 };
    this.lockQueues.set(key, turn);
    turn.holders += 1;
    try {
      return await turn.mutex.runExclusive(work);
    } finally {
      turn.holders -= 1;
      if (turn.holders === 0) this.lockQueues.delete(key);
    }
  }

  get(key: string): RecentCopy | undefined {
    return this.copies.get(key);
  }

  remember(key: string, copy: RecentCopy): void {
    this.copies.set(key, copy);
  }
}
