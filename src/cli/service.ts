import { once } from 'node:events';
import pino, { type Logger } from 'pino';
import type { Cloner } from '../index';
import { stopSignal } from './exit';
import { closeHost } from './host';
import type { RunningServer } from './server';

/** Logs one line of JSON per event, synchronously, so that none is lost at exit. */
export function createLogger(level = 'info'): Logger {
  return pino({ level, timestamp: pino.stdTimeFunctions.isoTime }, pino.destination({ sync: true }));
}

/** Runs until SIGTERM or SIGINT, then lets requests and copies finish. `announce` runs once signals are handled. */
export async function runUntilStopped(
  { cloner, server, log }: { cloner: Cloner; server?: RunningServer; log: Logger },
  announce: () => void,
): Promise<void> {
  const stopped = once(stopSignal(), 'abort');
  announce();
  await stopped;
  log.info('Stopping');
  await server?.stop();
  await closeHost({ cloner });
  log.info('Stopped');
}
