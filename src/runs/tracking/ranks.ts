import { comparerOf } from '../../engine/cells/ranks/ranked-list';
import type { Context } from '../../engine/plan/context';
import type { RowSet } from '../../engine/plan/data/row-set';
import { load } from '../../engine/plan/source/cells';

/**
 * For each row, the rank of its source's position among the table's planned rows, counted from 1. Rows that tie share a
 * rank, and a row with no position has 0. Ranks tell a later refresh how the lists were ordered, but not their values.
 */
export async function sourceRanks({ source }: Context, rows: RowSet): Promise<Float64Array | undefined> {
  if (!rows.everyRules.some(({ order }) => order)) return undefined;
  const ranks = new Float64Array(rows.size);
  const byPosition = rows.grouped(({ rules: { model, order } }) => order && rows.findField(model, order.attribute));
  for (const [field, ids] of byPosition) {
    if (!field) continue;
    await load(source, rows, [field], ids);
    const placed = ids.filter((row) => field.cells[row] !== null);
    const compare = comparerOf(rows.format, field.source);
    const positions = [...new Set(placed.map((row) => String(field.cells[row])))].sort(compare);
    const rankOf = new Map<string, number>();
    for (const [at, position] of positions.entries()) {
      const ties = at > 0 && compare(positions[at - 1], position) === 0;
      rankOf.set(position, ties ? rankOf.get(positions[at - 1])! : at + 1);
    }
    for (const row of placed) ranks[row] = rankOf.get(String(field.cells[row]))!;
  }
  return ranks;
}
