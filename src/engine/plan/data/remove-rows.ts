import type { Plan } from './plan';
import type { RowSet } from './row-set';

/** Takes rows out of the plan, with those that the walk reached through them. Their values must not be planned yet. */
export function removeRows(plan: Plan, wanted: ReadonlyMap<RowSet, readonly number[]>): void {
  if ([...wanted.values()].every((ids) => ids.length === 0)) return;
  const { tables } = plan;
  const gone = new Map(tables.map((table) => [table, new Set(wanted.get(table))]));
  const links = linksOf(plan);

  for (let hasGrown = true; hasGrown;) {
    hasGrown = false;
    for (const { from, field, link, to } of links) {
      const [own, owners] = [gone.get(from), to && gone.get(to)];
      if (!own || !owners?.size) continue;
      const orphans = from.where(
        (row) => owners.has(link.rows[row]) && from.visits[row].ties.includes(field) && !own.has(row),
      );
      for (const row of orphans) own.add(row);
      hasGrown ||= orphans.length > 0;
    }
  }

  dropRows(plan, gone);
}

/** Takes exactly these rows out of the plan, and counts them as skipped. */
export function dropRows(plan: Plan, gone: ReadonlyMap<RowSet, ReadonlySet<number>>): void {
  for (const [table, removed] of gone) {
    for (const row of removed) {
      const { branch, isPivot } = table.visits[row];
      if (isPivot) branch.links--;
      if (!isPivot || branch.relation?.action === 'link') branch.count--;
      branch.skipped++;
    }
  }
  const kept = (table: RowSet) => table.where((row) => !gone.get(table)!.has(row));
  keepRows(
    plan,
    new Map([...gone.keys()].filter((table) => gone.get(table)!.size > 0).map((table) => [table, kept(table)])),
  );
}

/** Keeps only these rows of these tables, and returns their new indexes. Links to the other rows are cut. */
export function keepRows(plan: Plan, kept: ReadonlyMap<RowSet, readonly number[]>): Map<RowSet, Map<number, number>> {
  const links = linksOf(plan);
  const moves = new Map<RowSet, Map<number, number>>();
  for (const [table, ids] of kept) {
    const places = new Map(ids.map((row, place) => [row, place]));
    moves.set(table, places);
    plan.size -= table.size - ids.length;
    table.rearrange(ids);
    plan.roots.forEach((root, at) => {
      if (root?.rows !== table) return;
      plan.roots[at] = places.has(root.row) ? { rows: table, row: places.get(root.row)! } : undefined;
    });
    for (const { link, to } of links) if (to === table) link.rows = link.rows.map((row) => places.get(row) ?? -1);
  }
  return moves;
}

function linksOf({ tables, receiver }: Plan) {
  // The sources of `into` are never removed, but their links must follow the rows that move.
  return [...tables, ...(receiver ? [receiver.sources] : [])].flatMap((from) =>
    from.fields.flatMap((field) =>
      field.links.map((link) => ({ from, field, link, to: tables.find((to) => to.fields.includes(link.targetField)) })),
    ),
  );
}
