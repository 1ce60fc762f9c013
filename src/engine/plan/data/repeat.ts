import type { Plan } from './plan';
import type { RowSet } from './row-set';

/**
 * Repeats the plan's rows for `times`, so that each copy has its own rows, linked to each other. Rows that `match`
 * creates are shared by all copies. The results are ordered by root record, and then by copy.
 */
export function repeatRows(plan: Plan, times: number): void {
  const { tables } = plan;
  for (const rows of tables) rows.repeat(repeatedIn(rows), times);
  for (const rows of tables) {
    for (const row of rows.all()) rows.roots[row] = rows.roots[row] * times + rows.indexAt(row);
    for (const link of rows.fields.flatMap(({ links }) => links)) {
      const target = plan.rowsWith(link.targetField);
      link.rows = link.rows.map((to, row) => (to < 0 ? to : target.inCopy(to, rows.indexAt(row))));
    }
  }
  plan.size = tables.reduce((sum, rows) => sum + rows.size, 0);
  plan.roots = plan.roots.flatMap((root) =>
    Array.from({ length: times }, (_, index) => root && { rows: root.rows, row: root.rows.inCopy(root.row, index) }),
  );
  for (const branch of plan.tree.descendants()) {
    if (branch.isMatched) continue;
    for (const total of ['count', 'links', 'skipped', 'omitted'] as const) branch[total] *= times;
  }
  const shared = [...plan.tree.descendants()].filter(({ isMatched }) => isMatched);
  plan.notices.repeatTallies(times, new Set(shared.map(({ path }) => path.join('.'))));
}

/** How many of a table's rows are repeated for each copy. They precede the rows that `match` adds after the walk. */
export function repeatedIn(rows: RowSet): number {
  return rows.where((row) => !rows.visits[row].branch.isMatched).length;
}
