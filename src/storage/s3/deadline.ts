import { addAbortSignal, pipeline, Transform, type Readable } from 'node:stream';

/** Rejects with the signal's reason as soon as the signal aborts. The work itself is not stopped. */
export function orAborted<T>(work: Promise<T>, signal: AbortSignal | undefined): Promise<T> {
  return new Promise((resolve, reject) => {
    const abort = () => reject(signal?.reason);
    if (signal?.aborted) abort();
    signal?.addEventListener('abort', abort);
    void work.then(resolve, reject).finally(() => signal?.removeEventListener('abort', abort));
  });
}

/**
 * Gives up on the work, and aborts the controller, at the timeout or the signal. Aborting alone would not end the wait:
 * the SDK ignores its signal while it fetches credentials and while it sleeps between retries.
 */
export async function withDeadline<T>(
  work: () => Promise<T>,
  timeoutMs: number,
  signal: AbortSignal | undefined,
  controller = new AbortController(),
): Promise<T> {
  signal?.throwIfAborted();
  const abort = () => controller.abort(signal?.reason);
  const timer = setTimeout(() => controller.abort(new Error(`no answer within ${timeoutMs} ms`)), timeoutMs);
  signal?.addEventListener('abort', abort);
  try {
    return await orAborted(work(), controller.signal);
  } finally {
    clearTimeout(timer);
    signal?.removeEventListener('abort', abort);
  }
}

/**
 * A download that fails when no data has passed for `timeoutMs`. It watches the data and not the socket, which the SDK
 * hides when it verifies a checksum. `request` is aborted when the download ends early, to free its connection.
 */
export function withIdleTimeout(
  body: Readable,
  timeoutMs: number,
  signal: AbortSignal | undefined,
  request: AbortController,
): Readable {
  const timer = setTimeout(() => watched.destroy(new Error(`no data for ${timeoutMs} ms`)), timeoutMs);
  const watched = new Transform({
    transform(chunk, _encoding, done) {
      timer.refresh();
      done(null, chunk);
    },
  });
  pipeline(body, watched, (error) => {
    clearTimeout(timer);
    if (error) request.abort(error);
  });
  return signal ? addAbortSignal(signal, watched) : watched;
}
