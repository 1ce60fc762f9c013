import { untilAborted } from '../../support/pace';

/** Serialises callers with the same key, in order of arrival. */
export class LockQueues<K> {
  private readonly last = new Map<K, Promise<void>>();

  isBusy(key: K): boolean {
    return this.last.has(key);
  }

  async take<T>(key: K, work: () => Promise<T>, signal?: AbortSignal): Promise<T> {
    const before = this.last.get(key);
    let finish!: () => void;
    const finished = new Promise<void>((resolve) => {
      finish = resolve;
    });
    const mine = before ? before.then(() => finished) : finished;
    this.last.set(key, mine);
    void mine.then(() => this.last.get(key) === mine && this.last.delete(key));
    try {
      if (before) await untilAborted(before, signal);
      return await work();
    } finally {
      finish();
    }
  }
}
