import type { Position } from '../plan/plan';
import type { RowSet, Visit } from '../plan/row-set';

/** The tables whose new keys this one's copies hold. */
function targetsOf(rows: RowSet): Set<RowSet> {
  return new Set(
    rows.fields.flatMap(({ links, embedded }) => [
      ...links.filter((link) => link.rows.some((row) => row >= 0)).map((link) => link.target),
      ...embedded.flatMap(({ target }) => (target?.size ? target : [])),
    ]),
  );
}

/** Groups the tables that refer to each other in a ring, and puts each group after those that it refers to. */
export function unitsOf(tables: readonly RowSet[]): RowSet[][] {
  const units: RowSet[][] = [];
  const lowest = new Map<RowSet, number>();
  const stack: RowSet[] = [];
  // Tarjan's algorithm for strongly connected components.
  const visit = (rows: RowSet): number => {
    if (lowest.has(rows)) return lowest.get(rows)!;
    const depth = stack.push(rows) - 1;
    lowest.set(rows, depth);
    for (const target of targetsOf(rows)) lowest.set(rows, Math.min(visit(target), lowest.get(rows)!));
    if (lowest.get(rows) === depth) {
      const unit = stack.splice(depth);
      for (const member of unit) lowest.set(member, Infinity);
      units.push(tables.filter((table) => unit.includes(table)));
    }
    return lowest.get(rows)!;
  };
  tables.forEach(visit);
  return units;
}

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
