import { type CloneError, failure, shown } from '../support/errors';

export function codeOf(error: unknown): unknown {
  return (error as { code?: unknown } | null | undefined)?.code;
}

/** The error that the Storage contract requires when a call would overwrite an object. */
export function alreadyThere(key: string): CloneError {
  const cause = Object.assign(new Error('The key is taken'), { code: 'EEXIST' });
  return failure({ reason: 'file_exists', values: shown(key) }, cause);
}

export function noSuchFile(key: string, cause?: unknown): CloneError {
  return failure({ reason: 'not_in_store', values: shown(key) }, cause);
}

export function refusedKey(key: unknown, why: string): CloneError {
  return failure({ reason: 'key_refused', values: shown(key), why });
}
