import { abortError } from './errors';
import { forManyListeners } from './signals';

const SLICE_MS = 8;
let lastPause = 0;

/** Yields to the event loop if we may have blocked it for a while. Call it between long synchronous steps. */
export async function letOthersRun(): Promise<void> {
  if (performance.now() - lastPause < SLICE_MS) return;
  // After an I/O callback, a single setImmediate fires before the event loop has polled timers and sockets again.
  await new Promise((resolve) => setImmediate(() => setImmediate(resolve)));
  lastPause = performance.now();
}

const STEPS_PER_SLICE = 4096;

/** Runs a long loop of quick steps, and yields to the event loop between slices. */
export async function inSlices(count: number, step: (at: number) => unknown): Promise<void> {
  const slice = (start: number) => {
    for (let at = start, end = Math.min(start + STEPS_PER_SLICE, count); at < end; at++) step(at);
  };
  for (let start = 0; start < count; start += STEPS_PER_SLICE) {
    if (start > 0) await letOthersRun();
    slice(start);
  }
}

/** How many rows are passed to the application's code between calls of `letOthersRun`. */
export const ROWS_PER_PAUSE = 100;

/** Waits for the work, but rejects `graceMs` after the signal aborts. The work itself is not stopped. */
export function untilAborted<T>(work: Promise<T>, given: AbortSignal | undefined, graceMs = 0): Promise<T> {
  const signal = forManyListeners(given);
  if (!signal) return work;
  return new Promise((resolve, reject) => {
    let timer: NodeJS.Timeout | undefined;
    const giveUp = () => reject(abortError(signal));
    const stop = () => {
      if (graceMs === 0) giveUp();
      else timer = setTimeout(giveUp, graceMs);
    };
    if (signal.aborted) stop();
    else signal.addEventListener('abort', stop, { once: true });
    void work.then(resolve, reject).finally(() => {
      clearTimeout(timer);
      signal.removeEventListener('abort', stop);
    });
  });
}
