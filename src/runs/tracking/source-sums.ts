import type { Cell, Column } from '../../db/dialects/schema';
import { managedAttributes } from '../../db/sequelize/metadata';
import { pickFrom } from '../../engine/cells/distinct';
import type { Context } from '../../engine/plan/context';
import type { RowSet } from '../../engine/plan/data/row-set';
import { withCells } from '../../engine/plan/source/batches';
import { load } from '../../engine/plan/source/cells';
import { summer } from './checksums';
import { columnNamed, keyColumnsOf } from './columns';
import { KeyList } from './keys';
import { startSums, type Summing, type Sums, UNDATED } from './sums';

export interface SourceSums extends Sums {
  /** For each row, the cells of its `keyNames`. */
  keys: KeyList;
}

/** Neither a mask nor an attribute that an archive lacks, which reads as NULL, says when a row was created. */
function markUndated({ source }: Context, salt: string, rows: RowSet, born: Float64Array): void {
  const column = columnNamed(rows.model, rows.table, managedAttributes(rows.model).createdAt);
  if (!column || !source.isUntrusted) return;
  const isMasked = source.isMasked?.(rows.table, column);
  const empty = summer(salt, { format: rows.format, column })(null);
  for (const at of born.keys()) if (isMasked || born[at] === empty) born[at] = UNDATED;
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
  if (sums.born) markUndated(context, salt, rows, sums.born);
  return {
    ...sums,
    keys: new KeyList(
      keyFields.map(({ cells }) => pickFrom(cells as Cell[], ids)),
      ids.length,
    ),
  };
}
