import { userInfo } from 'node:os';
import type { Progress } from '../index';
import { isCloneError } from '../support/errors';
import type { Actor } from '../support/terms';
import { CommandError, stopSignal } from './exit';
import { progressBar } from './terminal';

function systemUser(): string {
  try {
    return userInfo().username;
  } catch {
    // A container may run under a user id that has no name.
    return 'command line';
  }
}

export function actorNamed(name = systemUser()): Actor {
  return { id: name, name };
}

/** Runs with a progress bar, and aborts on SIGINT or SIGTERM. `outcome` is added to the message after an abort. */
export async function watched<T>(
  outcome: string,
  run: (watch: { signal: AbortSignal; onProgress?(progress: Progress): void }) => Promise<T>,
): Promise<T> {
  const signal = stopSignal();
  const bar = progressBar();
  try {
    return await run({ signal, onProgress: bar?.update });
  } catch (error) {
    if (!signal.aborted || !isCloneError(error, 'aborted')) throw error;
    throw new CommandError('aborted', signal.reason, `Stopped. ${outcome}`);
  } finally {
    bar?.clear();
  }
}
