import type { ErrorFacts, WarningFacts } from '../../../support/notices';
import type { Context } from '../context';
import type { Position } from '../data/row-set';

/** Reports a value that can't be written: as a blocker, or as a warning while a hook may still change it. */
export function reportValue(
  { plan, hooks, purpose }: Context,
  { rows, row }: Position,
  facts: ErrorFacts & WarningFacts,
  cause?: unknown,
): void {
  const placed = { ...facts, ...rows.seriesAt(row) };
  if (!hooks.areAhead(rows, row)) plan.notices.block(placed, cause);
  else if (purpose === 'preview') plan.notices.warn({ ...placed, unlessHookHelps: true });
}
