import type { Plan } from './plan';
import type { RowSet } from './row-set';

/** Takes rows out of the plan, with those that the walk reached through them. Their values must not be planned yet. */
export function removeRows(plan: Plan, wanted: ReadonlyMap<RowSet, readonly number[]>): void {
  if ([...wanted.values()].every((ids) => ids.length === 0)) return;
  const { tables } = plan;
  const gone = new Map(tables.map((table) => [table, new Set(wanted.get(table))]));
  // The sources of `into` are never removed, but their links must follow the rows that move.
  const links = [...tables, ...(plan.receiver ? [plan.receiver.sources] : [])].flatMap((from) =>
    from.fields.flatMap((field) =>
      field.links.map((link) => ({ from, field, link, to: tables.find((to) => to.fields.includes(link.targetField)) })),
    ),
  );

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

  for (const [table, removed] of gone) {
    if (removed.size === 0) continue;
    for (const row of removed) {
      const { branch, isPivot } = table.visits[row];
      if (isPivot) branch.links--;
      if (!isPivot || branch.relation?.action === 'link') branch.count--;
      branch.skipped++;
    }
    plan.size -= removed.size;
    const kept = table.where((row) => !removed.has(row));
    const places = new Map(kept.map((row, place) => [row, place]));
    table.rearrange(kept);
    for (const root of plan.roots) if (root?.rows === table) root.row = places.get(root.row) ?? root.row;
    for (const { link, to } of links) if (to === table) link.rows = link.rows.map((row) => places.get(row) ?? -1);
  }
}
