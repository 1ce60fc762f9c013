import { abortError } from './errors';

const SLICE_MS = 8;
let lastPause = 0;

/** Lets the host's other work run, when ours may have kept the event loop for a while. Call it between long steps. */
export async function letOthersRun(): Promise<void> {
  if (performance.now() - lastPause < SLICE_MS) return;
  // After a query's answer, the first comes before the loop has seen its timers or sockets again.
  await new Promise((resolve) => setImmediate(() => setImmediate(resolve)));
  lastPause = performance.now();
}

const STEPS_PER_SLICE = 4096;

/** A long loop of quick steps, with pauses. */
export async function inSlices(count: number, step: (at: number) => unknown): Promise<void> {
  const slice = (start: number) => {
    for (let at = start, end = Math.min(start + STEPS_PER_SLICE, count); at < end; at++) step(at);
  };
  for (let start = 0; start < count; start += STEPS_PER_SLICE) {
    if (start > 0) await letOthersRun();
    slice(start);
  }
}

/** How many rows the application's code sees between two looks at the clock. */
export const ROWS_PER_PAUSE = 100;

/** Waits for the work, but gives up `graceMs` after the signal. The work itself goes on. */
export function untilAborted<T>(work: Promise<T>, signal: AbortSignal | undefined, graceMs = 0): Promise<T> {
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
