import { chunks, groupBy } from '../../support/collections';
import type { Context } from '../plan/context';
import type { Field } from '../plan/data/field';
import type { RowSet } from '../plan/data/row-set';
import { changedCell, changedCells, statementBatches } from './cells';
import { checkArrival, checkTranslation } from './other-database';
import type { Schedule } from './schedule';
import { patchedRows, wholeRows } from './select';
import { insertsSingly, sendInsert } from './send';
import { Comparison, isSentWhole } from './unchanged';

/** Writes the copies of some rows, in that order. */
export async function insertCopies(
  context: Context,
  rows: RowSet,
  ids: readonly number[],
  postponed: Schedule['postponed'],
  onWritten: (count: number) => void,
): Promise<void> {
  const { dialect, guard } = context.target;
  const written = rows.fields.filter((field) => field.written);
  const isWhole = isSentWhole(context, rows);
  const isReplaced = (field: Field) =>
    !postponed.has(field) && ids.every((row) => field.edits[row] || field.linkAt(row));
  const needed = written.filter((field) => field.rewrites.length > 0 || (isWhole && !isReplaced(field)));
  const awaited = written.find((field) => field.awaitsSerial());
  // Rows with explicit keys are inserted first, so that the database's counter continues after those keys.
  const groups = awaited ? groupBy(ids, (row) => awaited.awaitsSerial(row)) : new Map([[false, ids]]);

  const insert = async (batch: number[], serial: Field | undefined) => {
    // PostgreSQL generates a key for an omitted column. The other databases generate one for NULL.
    const fields = dialect.insertReturning ? written.filter((field) => field !== serial) : written;
    const changes = fields.map((field) => {
      if (field === serial) return batch.map(() => null);
      const standIn = postponed.get(field);
      if (!standIn) return field.changes ? changedCells(field, batch) : undefined;
      const meanwhile = standIn === 'null' ? null : undefined;
      return batch.map((row) => (field.linkAt(row) ? meanwhile : changedCell(field, row)));
    });
    if (context.crossesDatabases) checkTranslation(rows, fields, batch, changes);
    await Comparison.of(context).expect(rows, batch);
    const [select, patch] = (isWhole ? wholeRows : patchedRows)(dialect, { rows, ids: batch, fields, changes });
    const columns = fields.map((field) => field.target);
    const sql = dialect.insert(rows.target.table, columns, select, patch.position, guard === 'insert');
    await sendInsert(context, { rows, batch, sql, serial });
    if (context.crossesDatabases) await checkArrival(context, rows, fields, batch, changes);
    onWritten(batch.length);
  };

  for (const assigns of [false, true]) {
    const serial = assigns ? awaited : undefined;
    for await (const batch of statementBatches(context, rows, groups.get(assigns) ?? [], needed)) {
      for (const part of serial && insertsSingly(context, serial) ? chunks(batch, 1) : [batch])
        await insert(part, serial);
    }
  }
}
