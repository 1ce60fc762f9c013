import type { Cell } from '../../../db/dialects/schema';
import type { Context } from '../../../engine/plan/context';
import type { Position } from '../../../engine/plan/data/row-set';
import { findMatchingKeys, readNewest } from '../../../engine/plan/match/find';
import { conditions } from '../../../engine/plan/rows/search';
import { groupBy } from '../../../support/collections';
import type { RowsOf } from '../dangling-keys';
import type { Refreshing } from '../refreshing';
import { referencedCells, trackedByCopy } from './copy-rows';

/** The new rows of a hasOne relation whose owner in the copy keeps a child that the source doesn't have. */
export async function secondChildren(refreshing: Refreshing, context: Context, added: RowsOf): Promise<Position[]> {
  const found: Position[] = [];
  for (const [rows, ids] of added) {
    for (const [{ relation, ownerKey: key }, group] of groupBy(ids, (row) => rows.visits[row].branch)) {
      if (relation?.association.kind !== 'hasOne' || !key) continue;
      const { scope, targetWhere } = relation.association;
      const trackedAs = await trackedByCopy(refreshing, context, rows);
      const stays = (child: Cell[]) => {
        const row = trackedAs(child);
        return !row || (!row.of.inSource[row.at] && !refreshing.ledger.going.get(row.of)?.has(row.at));
      };
      for (const [link, children] of groupBy(group, (row) => key.linkAt(row))) {
        if (!link) continue;
        const { targetField } = link;
        const owners = children.map((row) => link.rows[row]);
        const keys = await referencedCells(
          refreshing,
          context,
          context.plan.rowsWith(targetField),
          targetField,
          owners,
        );
        const asked = children.flatMap((row, at) => (keys[at] == null ? [] : { row, cell: [keys[at]] as [Cell] }));
        const values = asked.map(({ cell }) => [cell]);
        const existing = await readNewest(context, () =>
          findMatchingKeys(context, rows, [key], values, conditions(scope, targetWhere)),
        );
        for (const [at, { row }] of asked.entries()) if (existing[at].some(stays)) found.push({ rows, row });
      }
    }
  }
  return found;
}
