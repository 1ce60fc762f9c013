import type { Column } from '../../db/dialects/schema';
import { joinSql, ROW } from '../../db/sessions/columns';
import type { Context } from '../plan/context';
import type { Receiver } from '../plan/data/plan';
import { changedCells } from './cells';
import { checkArrival, checkTranslation } from './other-database';
import { explainRefusal } from './refusals';

/** Overwrites the `into` record with the values that it takes from the source, in one statement. */
export async function overwriteRecord(
  context: Context,
  { sources: rows, record, overwritten }: Receiver,
): Promise<void> {
  const { target } = context;
  const { dialect } = target;
  const fields = rows.fields.filter((field) => overwritten.includes(field) || field.edits[0]?.origin === 'stamp');
  const changes = fields.map((field) => changedCells(field, [0]));
  if (context.crossesDatabases) checkTranslation(rows, fields, [0], changes);

  const keys = record.vectors(record.identity, [0]);
  const values = fields.map((field, i) => {
    const [cell = field.stored(0) ?? null] = changes[i];
    return { column: field.target, cells: [cell] };
  });
  const patch = dialect.patch([...keys, ...values]);
  const assignments = values.map(({ column }, i): [Column, string] => [column, patch.values[keys.length + i]]);
  const sql = dialect.update(record.table, ROW, patch, joinSql(dialect, record.table.identity, patch), assignments);
  await target.update(sql).catch((error) => {
    throw explainRefusal(context, rows, [0], error);
  });
  if (context.crossesDatabases) await checkArrival(context, rows, fields, [0], changes);
}
