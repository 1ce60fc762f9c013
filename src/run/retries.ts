import { setTimeout as sleep } from 'node:timers/promises';
import { RunInProgress } from '../audit/logged-run';
import { LockNeeded } from '../database/locks';
import { valuesLost } from '../database/unique-race';
import { isCloneError, throwIfAborted } from '../errors';
import type { Databases } from './sessions';

const DEFAULT_RETRIES = 8;
/** Each lost race for a unique value means that another copy has won, so these end by themselves. */
const MOST_RACES = 100;

/** Tries an attempt again for as long as that can help. */
export class Retries {
  /** Unique values that the caller's snapshot would go on showing as free. */
  readonly lost = new Set<string>();
  /** Named locks that an earlier attempt turned out to need. */
  readonly locks = new Set<string>();
  private conflicts = 0;
  private races = 0;
  private waits = 0;
  private lastRace?: string;
  /** Attempts that got in each other's way take turns from then on. */
  private turn?: string;

  constructor(
    private readonly databases: Databases,
    private readonly model: string,
    private readonly signal: AbortSignal | undefined,
  ) {}

  /** An earlier attempt found the run in other hands. */
  get hasWaited(): boolean {
    return this.waits > 0;
  }

  get hasMetOthers(): boolean {
    return this.turn !== undefined;
  }

  async run<T>(attempt: () => Promise<T>): Promise<T> {
    const { target, within } = this.databases;
    for (;;) {
      try {
        const turn = within.source || within.target ? undefined : this.turn;
        return await (turn ? target.turns.take(turn, attempt, this.signal) : attempt());
      } catch (error) {
        const pause = this.pauseAfter(error);
        if (pause === undefined) throw error;
        await sleep(pause * (0.5 + Math.random() / 2));
        throwIfAborted(this.signal);
      }
    }
  }

  private pauseAfter(error: unknown): number | undefined {
    const { source, target, within, settings } = this.databases;
    if (error instanceof RunInProgress) return Math.min(10 * 2 ** this.waits++, 500);
    if (error instanceof LockNeeded) {
      this.locks.add(error.lock);
      return 0;
    }
    const values = valuesLost(error);
    if (values) {
      const race = values.join();
      if (race === this.lastRace || ++this.races > MOST_RACES) return undefined;
      this.lastRace = race;
      if (within.target) for (const value of values) this.lost.add(value);
      this.turn ??= `race for ${this.model}`;
      return Math.min(this.races * 5, 100);
    }
    // A deadlock takes the caller's whole transaction with it, and only the caller can start that again.
    const isOurs = !within.source && !within.target;
    const isTransient = [source, target].some((database) => database.classify(error).kind === 'transient');
    const wasChanged = isCloneError(error) && error.facts?.reason === 'concurrent_change';
    if (!(wasChanged || (isOurs && isTransient))) return undefined;
    if (this.conflicts >= (settings.retries ?? DEFAULT_RETRIES)) return undefined;
    this.turn = 'conflict';
    return Math.min(20 * 2 ** this.conflicts++, 2000);
  }
}
