import { constants } from 'node:os';
import type { CloneErrorCode } from '../index';
import { isCloneError } from '../support/errors';

export const EXIT = { ok: 0, failed: 1, usage: 2, notFound: 3, refused: 4 } as const;

const EXIT_BY_CODE: Partial<Record<CloneErrorCode, number>> = {
  invalid_rules: EXIT.usage,
  not_migrated: EXIT.usage,
  not_found: EXIT.notFound,
  not_cloneable: EXIT.refused,
  unique_conflict: EXIT.refused,
  validation_failed: EXIT.refused,
  missing_file: EXIT.refused,
  limit_exceeded: EXIT.refused,
  idempotency_mismatch: EXIT.refused,
  forbidden: EXIT.refused,
  in_use: EXIT.refused,
  edited: EXIT.refused,
  stale_preview: EXIT.refused,
  not_undoable: EXIT.refused,
  not_tracked: EXIT.refused,
  invalid_archive: EXIT.refused,
};

/** An expected failure, which is printed without a stack trace. */
export class CommandError extends Error {
  constructor(
    readonly code: string,
    readonly exitCode: number,
    message: string,
  ) {
    super(message);
  }
}

export const usageError = (message: string) => new CommandError('usage', EXIT.usage, message);
export const unreachable = (message: string) => new CommandError('unreachable', EXIT.failed, message);

const hints = new WeakMap<object, string>();

/** Gives an error a note for people, which is printed below its message and is no part of the JSON output. */
export function addHint(error: Error, hint: string): void {
  hints.set(error, hint);
}

export const hintOf = (error: unknown) => hints.get(Object(error));

export function reasonOf(error: unknown): string {
  // A refused connection to `localhost` is an AggregateError with no message of its own.
  const { message, code, original } = Object(error);
  return message || code || original?.code || String(error);
}

export function explain(error: unknown): { code: string; exitCode: number; message: string; stack?: string } {
  const message = reasonOf(error);
  if (error instanceof CommandError) return { code: error.code, exitCode: error.exitCode, message };
  if (isCloneError(error)) return { code: error.code, exitCode: EXIT_BY_CODE[error.code] ?? EXIT.failed, message };
  return { code: 'failed', exitCode: EXIT.failed, message, stack: Object(error).stack };
}

/** Aborts on the first SIGTERM or SIGINT, with the exit code as its reason. A second signal ends the process. */
export function stopSignal(): AbortSignal {
  const controller = new AbortController();
  let askedAt = 0;
  for (const name of ['SIGTERM', 'SIGINT'] as const) {
    process.on(name, () => {
      const exitCode = 128 + constants.signals[name];
      askedAt ||= Date.now();
      // One Ctrl-C arrives twice under npm: from the terminal, and passed on by npm.
      if (Date.now() - askedAt > 500) process.exit(exitCode);
      controller.abort(exitCode);
    });
  }
  return controller.signal;
}
