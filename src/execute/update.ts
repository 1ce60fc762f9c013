import { joinSql, ROW } from '../database/columns';
import type { Field } from '../plan/field';
import type { Plan } from '../plan/plan';
import type { RowSet } from '../plan/row-set';
import { changedCell, statementBatches } from './cells';
import { explainRefusal } from './refusals';

/** Gives copies that are written already the value of a field that wasn't known, or allowed, at the time. */
export async function updateCopies(plan: Plan, rows: RowSet, field: Field, ids: readonly number[]): Promise<void> {
  const { target } = plan;
  const { dialect } = target;
  const { locator } = rows;
  for await (const batch of statementBatches(plan, rows, ids, field.embedded.length > 0 ? [field] : [])) {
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
      throw explainRefusal(plan, rows, changed, error);
    });
  }
}
