import type { Cell } from '../../../db/dialects/schema';
import { type Token, tupleToken } from '../../../engine/cells/keys';
import type { Context } from '../../../engine/plan/context';
import type { Field } from '../../../engine/plan/data/field';
import type { RowSet } from '../../../engine/plan/data/row-set';
import { counterparts } from '../../../engine/plan/keys/earlier-copies';
import { lookUp } from '../../../engine/plan/source/look-up';
import type { TrackedRow } from '../differences';
import { primaryKeyOf } from '../narrow';
import type { Refreshing } from '../refreshing';

/** Finds the tracked row, if any, that an existing row of the rows' table is the copy of. */
export async function trackedByCopy({ differences }: Refreshing, context: Context, rows: RowSet) {
  const { table } = await counterparts(context, rows, []);
  const found = new Map<Token, TrackedRow>();
  for (const of of differences.filter((each) => each.table.id === table.id)) {
    for (const at of of.inCopy.keys()) {
      const key = of.inCopy[at] ? primaryKeyOf(rows, { of, at }) : undefined;
      if (key) found.set(tupleToken(key), { of, at });
    }
  }
  return (key: readonly Cell[]) => found.get(tupleToken(key));
}

/** For some rows of a walked plan: what their copies hold in a field that is referenced, if they have copies. */
export async function referencedCells(
  refreshing: Refreshing,
  context: Context,
  rows: RowSet,
  field: Field,
  ids: readonly number[],
): Promise<(Cell | undefined)[]> {
  const trackedAt = refreshing.trackedIn(rows);
  const keys = ids.map((row) => {
    const found = trackedAt(row);
    return found?.of.inCopy[found.at] ? primaryKeyOf(rows, found) : undefined;
  });
  const part = rows.keyFields.indexOf(field);
  if (part >= 0) return keys.map((key) => key?.[part]);
  const { table, columns } = await counterparts(context, rows, [field, ...rows.keyFields]);
  const [wanted, ...keyColumns] = columns.filter((column) => column !== undefined);
  const cells = await lookUp(
    context.target,
    table,
    keyColumns,
    keys.map((key) => key ?? [null]),
    [wanted],
  );
  return cells.map((found) => found?.[0]);
}
