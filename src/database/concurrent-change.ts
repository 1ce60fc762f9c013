import { failure } from '../errors';
import type { CloneError } from '../errors';
import type { ModelClass } from '../model/metadata';

/** Another transaction got in the way, and a new attempt is likely to succeed. */
export function concurrentChange({ name }: ModelClass, change: 'removed' | 'changed' | 'added'): CloneError {
  return failure({ reason: 'concurrent_change', model: name, change });
}
