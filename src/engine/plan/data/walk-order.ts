import type { Position, RowSet, Visit } from './row-set';

/** The wanted rows of some tables: parents first, and siblings in the order of their keys. */
export function inWalkOrder(tables: readonly RowSet[], wanted: (visit: Visit) => boolean): Position[] {
  const visits = new Set(tables.flatMap(({ everyVisit }) => everyVisit.filter(wanted)));
  const groups = tables.flatMap((rows) => {
    if (!rows.everyVisit.some((visit) => visits.has(visit))) return [];
    return [...rows.grouped(({ order }) => order)].map(([order, ids]) => ({
      rows,
      order,
      group: rows.inKeyOrder(ids),
    }));
  });
  const positions: Position[] = [];
  for (const { rows, group } of groups.sort((a, b) => a.order - b.order)) {
    for (const row of group) if (visits.has(rows.visits[row])) positions.push({ rows, row });
  }
  return positions;
}
