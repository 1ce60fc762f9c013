import type { Conflict } from '../../index';
import type { RequestContext } from '../http/request-context';
import { readableRows } from '../messages/notes';

const MAX_LISTED = 1000;

/** The conflicts whose row and attribute the actor may see, each with its row. */
export async function visibleConflicts(ctx: RequestContext, conflicts: Conflict[]) {
  const first = conflicts.slice(0, MAX_LISTED);
  const rowOf = await readableRows(ctx, first);
  return first.flatMap((conflict) => {
    const { model, key, attribute } = conflict;
    const [resource, row] = [ctx.site.find(model), rowOf(model, key)];
    return resource && row && (attribute === null || resource.field(attribute)) ? { conflict, resource, row } : [];
  });
}

export async function conflictsJson(ctx: RequestContext, all: Conflict[]) {
  const conflicts = (await visibleConflicts(ctx, all)).map(({ conflict }) => conflict);
  return { conflicts, unlistedConflicts: all.length - conflicts.length };
}
