import type { Cell } from '../../db/dialects/schema';
import { cellToken } from '../../engine/cells/keys';
import { warnOfMentions } from '../../engine/plan/checks/mentions';
import type { Context } from '../../engine/plan/context';
import type { Edit, Field } from '../../engine/plan/data/field';
import { keepRows } from '../../engine/plan/data/remove-rows';
import type { RowSet } from '../../engine/plan/data/row-set';
import { earlierCopiesBy } from '../../engine/plan/keys/earlier-copies';
import { entry } from '../../support/collections';
import { type DanglingKey, danglingKeys, isCopied, type RowsOf } from './dangling-keys';
import type { TrackedRow } from './differences';
import type { Refreshing } from './refreshing';

const CLEARED: Edit = { origin: 'mapped', cell: null };

/** The primary key of a row's copy. A link may be tracked by its ends, and then has no known key once it is deleted. */
export function primaryKeyOf(rows: RowSet, { of, at }: TrackedRow): Cell[] | undefined {
  const { keyNames, copyKeys } = of.tracked;
  const cells = rows.keyNames.map((name, i) => {
    if (keyNames.includes(name)) return copyKeys.at(at)[keyNames.indexOf(name)];
    const part = of.table.identity.findIndex((column) => column.name === rows.keyFields[i].source.name);
    return part >= 0 && of.inCopy[at] ? of.identity[part][at] : undefined;
  });
  return cells.every((cell) => cell !== undefined) ? cells : undefined;
}

/**
 * Reduces a walked plan to the `kept` rows, with no cascade. Call it from `afterWalk`. A reference to a row that leaves
 * the plan then leads to that row's copy. If there is no copy, the reference is cleared, so that it never leads into the
 * source. Returns the cleared references. The kept rows are renumbered in ascending order, in the result too.
 */
export async function narrow(
  refreshing: Pick<Refreshing, 'trackedIn'>,
  context: Context,
  kept: RowsOf,
): Promise<DanglingKey[]> {
  const { plan } = context;
  const { tables } = plan;
  const order = new Map(tables.map((rows) => [rows, [...(kept.get(rows) ?? [])].sort((a, b) => a - b)]));
  const absent = new Map<RowSet, number[]>();
  const isEmpty = [...order.values()].every((ids) => ids.length === 0);
  for (const rows of isEmpty ? [] : tables) {
    const [trackedAt, isKept] = [refreshing.trackedIn(rows), new Set(order.get(rows))];
    for (const row of rows.all()) {
      const found = trackedAt(row);
      const copy = found && primaryKeyOf(rows, found);
      const isThere = found?.of.inCopy[found.at] === 1;
      if (copy && !copy.includes(null))
        (isThere ? plan.earlier : plan.lost).add(rows.model, { source: rows.keyCells(row), copy });
      if (!isThere && !isKept.has(row)) entry(absent, rows, () => []).push(row);
    }
  }

  for (const [rows, ids] of order) {
    const holders = (field: Field) => ids.filter((row) => isCopied(rows, field, row));
    await warnOfMentions(context, rows, holders, { from: context, idsIn: (targets) => absent.get(targets) ?? [] });
  }
  const dangling = await danglingKeys(context, order, absent);
  for (const { rows, row, field, inside } of dangling) {
    if (!inside) rows.edit(field, row, CLEARED);
    else
      for (const keys of [plan.absent, plan.unmatched])
        entry(keys, inside.targetField, () => new Set()).add(inside.key);
  }
  await mapLinks(context, order);
  const places = keepRows(plan, order);
  return dangling.map((key) => ({ ...key, row: places.get(key.rows)!.get(key.row)! }));
}

/** Takes further rows out of a narrowed plan. Their copies, if they have any, must be in `plan.earlier`. */
export async function dropRows(context: Context, dropped: ReadonlyMap<RowSet, ReadonlySet<number>>): Promise<void> {
  if ([...dropped.values()].every(({ size }) => size === 0)) return;
  const kept = new Map(context.plan.tables.map((rows) => [rows, rows.where((row) => !dropped.get(rows)?.has(row))]));
  await mapLinks(context, kept);
  keepRows(context.plan, kept);
}

/** Replaces each link to a row that leaves the plan with the key of that row's copy. */
async function mapLinks(context: Context, kept: RowsOf): Promise<void> {
  for (const [rows, ids] of kept) {
    for (const field of rows.fields) {
      for (const link of field.links) {
        const targets = context.plan.rowsWith(link.targetField);
        const stays = new Set(kept.get(targets));
        const leaving = ids.filter((row) => field.linkAt(row) === link && !stays.has(link.rows[row]));
        if (leaving.length === 0) continue;
        const copies = await earlierCopiesBy(context, targets, [link.targetField]);
        for (const row of leaving) {
          const [cell = null] = copies?.get(cellToken(link.targetField.cells[link.rows[row]]!)) ?? [];
          rows.edit(field, row, { origin: 'mapped', cell, walked: link.walked });
        }
      }
    }
  }
}
