import { joinSql, ROW } from '../../db/sessions/columns';
import type { Context } from '../plan/context';
import type { Field } from '../plan/data/field';
import type { RowSet } from '../plan/data/row-set';
import { changedCell, statementBatches } from './cells';
import { explainRefusal } from './refusals';

/** Updates inserted copies with a field's value that was unknown at the insert, or would have broken a constraint. */
export async function updateCopies(
  context: Context,
  rows: RowSet,
  field: Field,
  ids: readonly number[],
): Promise<void> {
  const { target } = context;
  const { dialect } = target;
  const { locator } = rows;
  for await (const batch of statementBatches(context, rows, ids, field.rewrites.length > 0 ? [field] : [])) {
    const cells = new Map(batch.map((row) => [row, changedCell(field, row)]));
    const changed = batch.filter((row) => cells.get(row) !== undefined);
    if (changed.length === 0) continue;
    const keys = rows.copyVectors(locator, changed);
    const patch = dialect.patch([...keys, { column: field.target, cells: changed.map((row) => cells.get(row)!) }]);
    const on = joinSql(
      dialect,
      keys.map(({ column }) => column),
      patch,
    );
    const sql = dialect.update(rows.target.table, ROW, patch, on, [[field.target, patch.values[keys.length]]]);
    await target.update(sql).catch((error) => {
      throw explainRefusal(context, rows, changed, error);
    });
  }
}
