import { Mutex } from 'async-mutex';
import type { Run } from '../../index';

const KEPT_RUNS = 1000;
const KEPT_MS = 24 * 60 * 60 * 1000;

export interface RecentCopy {
  run: Run;
  /** A digest of what was asked for. */
  request: string;
}

/** Makes a request that is sent twice copy once, and stands in for the audit log where that is off. */
export class RecentCopies {
  private readonly copies = new Map<string, RecentCopy>();
  private readonly turns = new Map<string, { mutex: Mutex; holders: number }>();

  /** Requests with one key take turns, so the second sees what the first did. */
  async inTurn<T>(key: string, work: () => Promise<T>): Promise<T> {
    const turn = this.turns.get(key) ?? { mutex: new Mutex(), holders: 0 };
    this.turns.set(key, turn);
    turn.holders += 1;
    try {
      return await turn.mutex.runExclusive(work);
    } finally {
      turn.holders -= 1;
      if (turn.holders === 0) this.turns.delete(key);
    }
  }

  get(key: string): RecentCopy | undefined {
    const copy = this.copies.get(key);
    return copy && Date.now() - copy.run.createdAt.getTime() < KEPT_MS ? copy : undefined;
  }

  remember(key: string, copy: RecentCopy): void {
    this.copies.set(key, copy);
    if (this.copies.size > KEPT_RUNS) this.copies.delete(this.copies.keys().next().value!);
  }
}
