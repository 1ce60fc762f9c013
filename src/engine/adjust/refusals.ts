import type { Column, Table } from '../../db/dialects/schema';
import type { ModelClass } from '../../db/sequelize/metadata';
import { answerOf, type Session } from '../../db/sessions/session';
import { failure } from '../../support/errors';

/** Turns a constraint violation from updating existing rows into `adjustment_refused`. Other errors pass through. */
export function refusedAdjustment(
  { database }: Session,
  model: ModelClass,
  attribute: string,
  cause: unknown,
): unknown {
  const { kind } = database.classify(cause);
  if (kind !== 'invalid' && kind !== 'unique') return cause;
  return failure({ reason: 'adjustment_refused', model: model.name, attribute, values: answerOf(cause) }, cause);
}

/** A trigger or a policy can drop an UPDATE, or change its values, without an error. Such a table is read back. */
export function mayAlterUpdates({ dialect }: Session, { hasAnyTrigger, hasRowSecurity }: Table): boolean {
  return Boolean(hasAnyTrigger || hasRowSecurity || dialect.introspector.hidesTriggers);
}

export function ignoredAdjustment(model: ModelClass, column: Column): unknown {
  return failure({ reason: 'adjustment_ignored', model: model.name, column: column.name });
}
