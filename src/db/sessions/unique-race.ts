import { CloneError } from '../../support/errors';

const tried = new WeakMap<object, readonly string[]>();

/**
 * Marks the error of a unique index that refused values which were free when the plan looked, so that another copy
 * probably took them. `values` are those with a suffix that were tried.
 */
export function lostRace(error: CloneError, values: readonly string[]): CloneError {
  tried.set(error, values);
  return error;
}

/** `undefined` for any other error. */
export function valuesLost(error: unknown): readonly string[] | undefined {
  return error instanceof CloneError ? tried.get(error) : undefined;
}
