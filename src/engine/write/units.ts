import type { Plan } from '../plan/data/plan';
import type { RowSet } from '../plan/data/row-set';

/** The tables whose new keys this table's copies reference. */
function targetsOf(plan: Plan, rows: RowSet): Set<RowSet> {
  const keys = rows.fields.flatMap(({ links, rewrites }) => [
    ...links.filter((link) => link.rows.some((row) => row >= 0)).map((link) => link.targetField),
    ...rewrites.flatMap(({ needs }) => needs),
  ]);
  return new Set(keys.map((key) => plan.rowsWith(key)).filter(({ size }) => size > 0));
}

/** Groups the tables that reference each other in a cycle, and puts each group after the groups that it references. */
export function unitsOf(plan: Plan): RowSet[][] {
  const { tables } = plan;
  const units: RowSet[][] = [];
  const lowest = new Map<RowSet, number>();
  const stack: RowSet[] = [];
  // Tarjan's algorithm for strongly connected components.
  const visit = (rows: RowSet): number => {
    if (lowest.has(rows)) return lowest.get(rows)!;
    const depth = stack.push(rows) - 1;
    lowest.set(rows, depth);
    for (const target of targetsOf(plan, rows)) lowest.set(rows, Math.min(visit(target), lowest.get(rows)!));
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
