import { failure } from '../../../support/errors';
import type { CloneError } from '../../../support/errors';
import type { Limits } from '../../../rules/options';
import type { Context } from '../context';

/** Thrown, it ends the planning, and becomes a blocker. */
export function tooLarge({ request }: Context, limit: keyof Limits): CloneError {
  return failure({ reason: 'too_large', limit, most: request.limits[limit] });
}
