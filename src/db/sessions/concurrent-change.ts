import { type CloneError, failure } from '../../support/errors';
import type { ModelClass } from '../sequelize/metadata';

/** The error for a conflict with another transaction. A retry is likely to succeed. */
export function concurrentChange({ name }: ModelClass, change: 'removed' | 'changed' | 'added'): CloneError {
  return failure({ reason: 'concurrent_change', model: name, change });
}
