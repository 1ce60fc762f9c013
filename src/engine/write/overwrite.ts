import type { Vector } from '../../db/dialects/contract';
import type { Cell, Column } from '../../db/dialects/schema';
import { joinSql, ROW } from '../../db/sessions/columns';
import { concurrentChange } from '../../db/sessions/concurrent-change';
import { failure } from '../../support/errors';
import { survived } from '../cells/translate';
import type { Context } from '../plan/context';
import type { Field } from '../plan/data/field';
import type { Receiver } from '../plan/data/plan';
import type { RowSet } from '../plan/data/row-set';
import { readNewest } from '../plan/match/find';
import { lookUp } from '../plan/source/look-up';
import { changedCells, statementBatches } from './cells';
import { checkArrival, checkTranslation } from './other-database';
import { explainRefusal } from './refusals';

/** Source rows, and at the same indexes the existing rows that take values from them. */
export type Overwrite = Pick<Receiver, 'sources' | 'record'>;

/** Overwrites the `into` record with the values that it takes from the source. */
export function overwriteRecord(context: Context, receiver: Receiver): Promise<void> {
  const { sources, overwritten } = receiver;
  const fields = sources.fields.filter((field) => overwritten.includes(field) || field.edits[0]?.origin === 'stamp');
  return overwriteRows(context, receiver, [0], fields);
}

/** Writes the planned values of these fields over those of the existing rows. */
export async function overwriteRows(
  context: Context,
  overwrite: Overwrite,
  ids: readonly number[],
  fields: readonly Field[],
  onWritten?: (count: number) => void,
): Promise<void> {
  const { sources: rows } = overwrite;
  const needed = fields.filter((field) => ids.some((row) => !field.edits[row] && !field.linkAt(row)));
  for await (const batch of statementBatches(context, rows, ids, needed, { isWhole: true })) {
    const changes = fields.map((field) => changedCells(field, batch));
    if (context.crossesDatabases) checkTranslation(rows, fields, batch, changes);
    const values = fields.map((field, i) => ({
      column: field.target,
      cells: changes[i].map((cell, at) => (cell === undefined ? (field.stored(batch[at]) ?? null) : cell)),
    }));
    await setValues(context, overwrite, batch, values);
    if (context.crossesDatabases) await checkArrival(context, rows, fields, batch, changes);
    onWritten?.(batch.length);
  }
}

/** Updates existing rows in one statement, and makes sure that it has reached each of them. */
export async function setValues(
  context: Context,
  overwrite: Overwrite,
  batch: readonly number[],
  values: readonly Vector[],
): Promise<void> {
  const { target } = context;
  const { dialect } = target;
  const { sources, record } = overwrite;
  const vectors = record.vectors(record.identity, batch);
  // A value that all rows share is sent as a literal. In a list, a long one would be quoted twice.
  const varying = values.filter(({ cells }) => cells.some((cell) => cell !== cells[0]));
  const patch = dialect.patch([...vectors, ...varying]);
  const assignments = values.map((vector): [Column, string] => {
    const at = varying.indexOf(vector);
    return [
      vector.column,
      at < 0 ? dialect.literal(vector.column, vector.cells[0]) : patch.values[vectors.length + at],
    ];
  });
  const sql = dialect.update(record.table, ROW, patch, joinSql(dialect, record.table.identity, patch), assignments);
  const count = await target.update(sql).catch((error) => {
    throw explainRefusal(context, sources, batch, error);
  });
  if (count !== batch.length) await checkWritten(context, record, batch, values);
}

/** MariaDB and MySQL don't count a row that had the values already, and SQLite doesn't count those of a view. */
async function checkWritten(context: Context, record: RowSet, batch: readonly number[], values: readonly Vector[]) {
  const { table, format, model } = record;
  const keys = batch.map((row) => record.identity.map(({ cells }) => cells[row] as Cell));
  const columns = values.map(({ column }) => column);
  const found = await readNewest(context, () => lookUp(context.target, table, table.identity, keys, columns));
  found.forEach((stored, at) => {
    if (!stored) throw concurrentChange(model, 'removed');
    const isWritten = ({ column, cells }: Vector, i: number) =>
      survived({ format, column }, cells[at], { format, column }, stored[i]);
    if (!values.every(isWritten)) throw failure({ reason: 'update_ignored', model: model.name });
  });
}
