import { CloneError } from '../../support/errors';

const tried = new WeakMap<object, readonly string[]>();

/**
 * Marks a unique violation on values that were free at planning time, which another copy has probably taken since.
 * `values` are the suffixed values that were tried.
 */
export function lostRace(error: CloneError, values: readonly string[]): CloneError {
  tried.set(error, values);
  return error;
}

/** The values that `lostRace` recorded for this error, or `undefined` for any other error. */
export function valuesLost(error: unknown): readonly string[] | undefined {
  return error instanceof CloneError ? tried.get(error) : undefined;
}
