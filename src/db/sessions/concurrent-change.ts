import { failure } from '../../support/errors';
import type { CloneError } from '../../support/errors';
import type { ModelClass } from '../sequelize/metadata';

/** Another transaction got in the way, and a new attempt is likely to succeed. */
export function concurrentChange({ name }: ModelClass, change: 'removed' | 'changed' | 'added'): CloneError {
  return failure({ reason: 'concurrent_change', model: name, change });
}
