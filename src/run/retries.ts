import { setTimeout as sleep } from 'node:timers/promises';
import { Occupied } from '../audit/ticket';
import { throwIfAborted } from '../errors';
import { Collision } from '../execute/refusals';
import { Interference } from '../plan/read';
import type { Call } from './call';

const DEFAULT_RETRIES = 8;
/** Each lost race for a unique value means that another copy has won, so these end by themselves. */
const MOST_RACES = 100;

/** Tries an attempt again for as long as that can help. */
export class Retries {
  /** Unique values that the caller's snapshot would go on showing as free. */
  readonly lost = new Set<string>();
  private conflicts = 0;
  private races = 0;
  private waits = 0;
  private lastRace?: string;
  /** Attempts that got in each other's way take turns from then on. */
  private turn?: string;

  constructor(
    private readonly call: Call,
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
    const { target, within } = this.call;
    for (;;) {
      try {
        const takesTurns = this.turn && !within.source && !within.target;
        return await (takesTurns ? target.turns.take(this.turn, attempt, this.signal) : attempt());
      } catch (error) {
        const pause = this.pauseAfter(error);
        if (pause === undefined) throw error;
        await sleep(pause * (0.5 + Math.random() / 2));
        throwIfAborted(this.signal);
      }
    }
  }

  private pauseAfter(error: unknown): number | undefined {
    const { source, target, within, settings, request } = this.call;
    if (error instanceof Occupied) return Math.min(10 * 2 ** this.waits++, 500);
    if (error instanceof Collision) {
      const race = error.values.join();
      if (race === this.lastRace || ++this.races > MOST_RACES) return undefined;
      this.lastRace = race;
      if (within.target) for (const value of error.values) this.lost.add(value);
      this.turn ??= `race for ${request.roots[0].model.name}`;
      return Math.min(this.races * 5, 100);
    }
    // A deadlock takes the caller's whole transaction with it, and only the caller can start that again.
    const isOurs = !within.source && !within.target;
    const isTransient = [source, target].some((database) => database.classify(error).kind === 'transient');
    if (!(error instanceof Interference || (isOurs && isTransient))) return undefined;
    if (this.conflicts >= (settings.retries ?? DEFAULT_RETRIES)) return undefined;
    this.turn = 'conflict';
    return Math.min(20 * 2 ** this.conflicts++, 2000);
  }
}
