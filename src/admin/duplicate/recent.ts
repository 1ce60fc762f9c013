import { Mutex } from 'async-mutex';
import type { Run } from '../../index';
import { ShortMemory } from '../short-memory';

const KEPT_RUNS = 1000;
const KEPT_MS = 24 * 60 * 60 * 1000;

export interface RecentCopy {
  run: Run;
  /** A digest of what was asked for. */
  request: string;
}

/** Makes a request that is sent twice write once, and stands in for the audit log where that is off. */
export class RecentCopies {
  /** The ids of the records that create forms have made, by the form's key. */
  readonly created = new ShortMemory<string>(KEPT_MS, KEPT_RUNS);
  private readonly copies = new ShortMemory<RecentCopy>(KEPT_MS, KEPT_RUNS);
  private readonly lockQueues = new Map<string, { mutex: Mutex; holders: number }>();

  /** Requests with one key take turns, so the second sees what the first did. */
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
