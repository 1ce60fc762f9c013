import { Readable } from 'node:stream';

/**
 * Runs a write with its body as a stream. The stream is always released, and an error that it emits before
 * the write starts to read can't become an uncaught exception.
 */
export async function withBody(
  body: Readable | Buffer | string,
  write: (stream: Readable) => Promise<void>,
): Promise<void> {
  const stream = typeof body === 'string' || body instanceof Uint8Array ? Readable.from([body]) : body;
  stream.on('error', () => {});
  try {
    await write(stream);
  } finally {
    stream.destroy();
  }
}
