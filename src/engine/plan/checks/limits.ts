import type { Limits } from '../../../rules/options';
import { type CloneError, failure } from '../../../support/errors';
import type { Context } from '../context';

/** Throwing this error ends the planning. `buildPlan` turns it into a blocker. */
export function tooLarge({ request }: Context, limit: keyof Limits): CloneError {
  return failure({ reason: 'too_large', limit, most: request.limits[limit] });
}
