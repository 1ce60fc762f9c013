import { columnsUnder } from '../../db/dialects/schema';
import { answerOf, databaseError } from '../../db/sessions/session';
import { lostRace } from '../../db/sessions/unique-race';
import { CloneError, failure } from '../../support/errors';
import type { Subject } from '../../support/terms';
import type { Context } from '../plan/context';
import type { RowSet } from '../plan/data/row-set';
import { lostValue } from '../plan/values/unique/rename';

export function keysReplaced({ model }: RowSet): CloneError {
  return failure({ reason: 'key_replaced', model: model.name });
}

/** Converts the error of a statement that wrote these rows into a `CloneError`. */
export function explainRefusal(context: Context, rows: RowSet, batch: readonly number[], cause: unknown): unknown {
  if (cause instanceof CloneError) return cause;
  const refusal = context.target.database.classify(cause);
  const subject: Subject = batch.length === 1 ? rows.subject(batch[0]) : { model: rows.model.name };
  const facts = { ...subject, values: answerOf(cause), constraint: refusal.index };
  if (refusal.kind === 'invalid') return failure({ reason: 'row_refused', ...facts }, cause);
  if (refusal.kind !== 'unique') return databaseError(cause, subject);

  const { table } = rows.target;
  const parts = table.uniques.find(({ name }) => name === refusal.index)?.parts ?? [];
  const names = refusal.columns ?? parts.flatMap(({ sql }) => columnsUnder(sql, table).map(({ name }) => name));
  const fields = rows.fields.filter(({ target }) => names.includes(target.name));
  // A partition reports its own index, which the table doesn't list. All fields are candidates in that case.
  const values = (fields.length > 0 ? fields : rows.fields).flatMap((field) =>
    batch.flatMap((row) => (field.edits[row]?.origin === 'suffix' ? lostValue(rows, field, field.value(row)) : [])),
  );
  const blamed = fields.findLast(({ structural }) => !structural) ?? fields[0];
  const attribute = blamed && rows.nameOf(blamed, batch[0]);
  return lostRace(failure({ reason: 'duplicate_refused', ...facts, attribute }, cause), values);
}
