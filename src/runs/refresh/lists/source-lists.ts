import { type Token, tokenAt } from '../../../engine/cells/keys';
import type { Position, RowSet } from '../../../engine/plan/data/row-set';
import { load } from '../../../engine/plan/source/cells';
import { sourceRanks } from '../../tracking/ranks';
import type { TrackedRow } from '../differences';
import type { Refreshing } from '../refreshing';
import { sourceFinder } from './moves';
import { followsSource, type Ordering } from './orderings';

/** Where a row is in the source. */
export interface SourcePlace {
  list: Token;
  position: string | null;
  /** A row without a position has none. */
  rank?: number;
  /** The number of rows with a position that its list has, including those that the call omits. */
  listSize: number;
}

export interface SourceLists {
  rowOf(row: TrackedRow): Position | undefined;
  /** There is none for the root, or for a row whose position a rule chooses. */
  placeOf(row: Position | undefined): SourcePlace | undefined;
}

export async function sourceListsOf(
  refreshing: Refreshing,
  { lists, order, within, models }: Ordering,
): Promise<SourceLists> {
  const { walked } = refreshing;
  const sizes = new Map<Token, number>();
  const read = async (rows: RowSet) => {
    const fields = [order.attribute, ...within].map((name) => rows.field(lists.model, name));
    await load(walked.source, rows, fields);
    const [positions, ...names] = fields.map(({ cells }) => cells);
    for (const row of rows.where((row) => positions[row] !== null))
      sizes.set(tokenAt(names, row), (sizes.get(tokenAt(names, row)) ?? 0) + 1);
    return { positions, names };
  };
  const [rows, omitted] = [walked, walked.omitted].map((context) => context?.plan.findRows(lists.model));
  if (omitted?.size) await read(omitted);
  const found = rows?.size ? { ...(await read(rows)), ranks: await sourceRanks(walked, rows) } : undefined;

  return {
    rowOf: sourceFinder(refreshing, models),
    placeOf(place) {
      if (!place || !found) return undefined;
      const { rules, isChild } = place.rows.visits[place.row];
      if (!isChild || !followsSource(rules) || rules.order!.attribute !== order.attribute) return undefined;
      const [list, cell] = [tokenAt(found.names, place.row), found.positions[place.row]];
      const rank = found.ranks?.[place.row] || undefined;
      return { list, position: cell === null ? null : String(cell), rank, listSize: sizes.get(list) ?? 0 };
    },
  };
}
