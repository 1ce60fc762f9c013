import { CloneError, quoteValue } from '../errors';

export function codeOf(error: unknown): unknown {
  return (error as { code?: unknown } | null | undefined)?.code;
}

/** The contract's answer to a call that would overwrite. */
export function alreadyThere(key: string): CloneError {
  return new CloneError('storage_failed', `The file ${quoteValue(key)} exists already, and is never overwritten.`, {
    cause: Object.assign(new Error('The key is taken'), { code: 'EEXIST' }),
  });
}

export function noSuchFile(key: string, cause?: unknown): CloneError {
  return new CloneError('missing_file', `The file ${quoteValue(key)} is not in the store.`, { cause });
}

export function refusedKey(key: unknown, reason: string): CloneError {
  return new CloneError('storage_failed', `The storage key ${quoteValue(key)} is refused: ${reason}.`);
}
