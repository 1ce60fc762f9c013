import { isDeepStrictEqual } from 'node:util';
import type { Shift } from '../../index';
import { countOf } from '../../support/text';
import type { SeenRun } from '../access/runs';
import { STEPS } from '../choices/placement';
import type { RequestContext } from '../http/request-context';
import { readableRows } from '../messages/notes';
import { linksTo } from '../models/display';
import { inSentence, listOf } from '../words';

/** Where a run put its copies. A place is named only if it still exists and the actor may read it. */
export async function placeOfRun(ctx: RequestContext, { run, resource }: SeenRun): Promise<string | undefined> {
  if (run.options.into) return `An existing ${resource.noun}`;
  if (!run.options.under) return undefined;
  const parents = (run.parents ?? []).filter(({ attribute }) => !resource.hidden.has(attribute));
  const rowOf = await readableRows(ctx, parents);
  const names = new Set<string>();
  for (const { model, key } of parents) {
    const row = rowOf(model, key);
    if (!row) continue;
    const parent = ctx.site.resource(model);
    names.add(`${parent.label} “${(await linksTo(ctx, parent, [row]))(row).text}”`);
  }
  return listOf([...names]) || 'Another place';
}

/** Empty for a span that moves nothing. */
function spanText({ years = 0, months = 0, days = 0 }: NonNullable<Shift['step']>): string {
  const amounts = Object.entries({ years, months, days }).filter(([, amount]) => amount !== 0);
  const step = Object.values(STEPS).find(({ span }) => isDeepStrictEqual(span, Object.fromEntries(amounts)));
  if (step) return inSentence(step.label);
  return listOf(
    amounts.map(
      ([unit, amount]) => `${countOf(Math.abs(amount), unit.slice(0, -1))} ${amount > 0 ? 'later' : 'earlier'}`,
    ),
  );
}

/** How a run moved its dates. The log keeps spans, but not the date that was typed. */
export function datesOfRun({ run, resource }: SeenRun): string | undefined {
  const { shift, times = 1 } = run.options as { shift?: Omit<Shift, 'to'>; times?: number };
  if (!shift) return undefined;
  const span = spanText(shift);
  // Without a step of its own, the span is repeated from copy to copy.
  const step = times > 1 ? spanText(shift.step ?? shift) : '';
  if (step && !shift.step) return `Each copy ${step}`;
  const label = shift.attribute === undefined ? undefined : (resource.field(shift.attribute)?.label ?? '');
  const first = label === undefined ? span && `Moved ${span}` : `Moved with ${label ? `“${label}”` : 'a new date'}`;
  return step ? `${first || 'As in the source'}, then each copy ${step}` : first || undefined;
}
