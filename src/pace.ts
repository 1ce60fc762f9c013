const SLICE_MS = 8;
let lastPause = 0;

/** Lets the host's other work run, when ours may have kept the event loop for a while. Call it between long steps. */
export async function breathe(): Promise<void> {
  if (performance.now() - lastPause < SLICE_MS) return;
  await new Promise(setImmediate);
  lastPause = performance.now();
}
