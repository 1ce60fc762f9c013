import type { Cell, Column } from '../../db/dialects/schema';
import { pickFrom } from '../../engine/cells/distinct';
import type { Context } from '../../engine/plan/context';
import type { RowSet } from '../../engine/plan/data/row-set';
import { withCells } from '../../engine/plan/source/batches';
import { load } from '../../engine/plan/source/cells';
import { keyColumnsOf } from './columns';
import { KeyList } from './keys';
import { startSums, type Summing, type Sums } from './sums';

export interface SourceSums extends Sums {
  /** For each row, the cells of its `keyNames`. */
  keys: KeyList;
}

/** Sums the raw values of some rows of a plan, in the order of `ids`. The plan need only be walked. */
export async function readSourceSums(
  context: Context,
  salt: string,
  summing: Summing,
  rows: RowSet,
  ids = rows.all(),
): Promise<SourceSums> {
  const { model, format } = rows;
  const keyFields = keyColumnsOf(model, rows.table, summing.keyNames).map(({ name }) => rows.column(name)!);
  await load(context.source, rows, keyFields, ids);

  const placeOf = ({ name }: Column) => rows.column(name) && { format, column: rows.column(name)!.source };
  const table = await context.target.table(model);
  const { sums, tallies } = startSums(context, salt, summing, {
    model,
    table,
    side: 'source',
    size: ids.length,
    placeOf,
  });
  const fields = tallies.map(({ column }) => rows.column(column.name)!);
  let done = 0;
  for await (const batch of withCells(context.source, rows, fields, ids)) {
    const places = batch.map(() => done++);
    for (const [i, { add }] of tallies.entries()) await add(places, pickFrom(fields[i].cells as Cell[], batch));
  }
  return {
    ...sums,
    keys: new KeyList(
      keyFields.map(({ cells }) => pickFrom(cells as Cell[], ids)),
      ids.length,
    ),
  };
}
