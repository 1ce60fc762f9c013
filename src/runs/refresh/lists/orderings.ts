import { columnOf, holdsPositions } from '../../../engine/adjust/columns';
import type { Lists } from '../../../engine/adjust/lists';
import { isRanked, widened } from '../../../engine/adjust/ranking';
import type { Context } from '../../../engine/plan/context';
import type { RowSet } from '../../../engine/plan/data/row-set';
import { load } from '../../../engine/plan/source/cells';
import type { ResolvedRules } from '../../../rules/resolved';
import type { RowDifferences } from '../differences';
import type { Refreshing } from '../refreshing';

export type Order = NonNullable<ResolvedRules['order']>;

/** One position column of the copy's tables. */
export interface Ordering {
  lists: Lists;
  order: Order;
  /** The attributes of `lists.within`. */
  within: string[];
  /** A new position is made between two others, which don't move. */
  isRanked: boolean;
  /** The tracked models of the table. */
  models: RowDifferences[];
}

/** Whether the rows' positions follow their sources'. They don't if a rule chooses them. */
export function followsSource({ order, values }: ResolvedRules): boolean {
  return order !== undefined && (values.get(order.attribute)?.kind ?? 'keep') === 'keep';
}

/** A position that is part of the key can't change without making its row another row. */
const canMerge = ({ table, position }: Pick<Lists, 'table' | 'position'>) =>
  holdsPositions(position) && !table.identity.includes(position);

export async function orderingsOf({ walked, differences, session }: Refreshing): Promise<Ordering[]> {
  const found = new Map<string, Ordering>();
  for (const { model: named, order } of walked.request.book.reached) {
    if (!order) continue;
    const model = walked.targetModel(named);
    const isNeeded = differences.some((of) => of.model === model) || walked.plan.findRows(named)?.size;
    if (!isNeeded) continue;
    const table = await session.table(model);
    const [position, ...columns] = [order.attribute, ...order.within].map((name) => columnOf(table, model, name));
    const id = JSON.stringify([table.id, position.name]);
    if (found.has(id) || !canMerge({ table, position })) continue;
    const declared = { model, table, position, within: columns };
    const lists = isRanked(position, order) ? widened(declared) : declared;
    found.set(id, {
      lists,
      order,
      within: order.within.filter((_, i) => lists.within.includes(columns[i])),
      isRanked: isRanked(position, order),
      models: differences.filter((of) => of.table.id === table.id),
    });
  }
  return [...found.values()];
}

/** Keeps the `order` rule from placing the new rows as if they were copies in their sources' lists. The merge will. */
export async function reservePositions({ source }: Context, rows: RowSet): Promise<void> {
  for (const [rules, ids] of rows.grouped(({ rules }) => rules)) {
    if (!followsSource(rules)) continue;
    const field = rows.field(rules.model, rules.order!.attribute);
    if (!field.written || !canMerge({ table: rows.target.table, position: field.target })) continue;
    await load(source, rows, [field], ids);
    for (const row of ids) {
      const cell = field.stored(row);
      if (cell !== null && !field.edits[row]) rows.edit(field, row, { origin: 'merged', cell, isFree: true });
    }
  }
}
