import { answerOf } from '../database/session';
import type { Session } from '../database/session';
import type { Column, Table } from '../dialects/schema';
import { failure } from '../errors';
import type { ModelClass } from '../model/metadata';

/** The error for a statement that changed existing rows: a constraint's objection gets words of its own. */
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
  return Boolean(hasAnyTrigger || hasRowSecurity || dialect.hidesTriggers);
}

export function ignoredAdjustment(model: ModelClass, column: Column): unknown {
  return failure({ reason: 'adjustment_ignored', model: model.name, column: column.name });
}
