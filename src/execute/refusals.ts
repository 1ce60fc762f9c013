import { databaseError, wordsOf } from '../database/session';
import { columnsUnder } from '../dialects/schema';
import { CloneError, nameRow } from '../errors';
import type { Subject } from '../errors';
import type { Plan } from '../plan/plan';
import type { RowSet } from '../plan/row-set';
import { lostValue } from '../plan/unique/rename';

/** A unique index refused values that were free when the plan looked, so another copy probably took them. */
export class Collision extends CloneError {
  constructor(
    message: string,
    details: Subject & { cause: unknown },
    /** The values with a suffix that the statement tried to write. */
    readonly values: readonly string[],
  ) {
    super('unique_conflict', message, details);
    Object.defineProperty(this, 'values', { enumerable: false });
  }
}

export function keysReplaced({ model }: RowSet): CloneError {
  const message = `The copy of a ${model.name} row doesn't have the key that it was written with, so a trigger must have replaced it. Make the trigger leave a key alone that is given, or that the column numbers itself.`;
  return new CloneError('not_cloneable', message, { model: model.name });
}

/** Turns the error of a statement that wrote these rows into one of ours. */
export function explainRefusal(plan: Plan, rows: RowSet, batch: readonly number[], cause: unknown): unknown {
  if (cause instanceof CloneError) return cause;
  const failure = plan.target.database.classify(cause);
  const subject: Subject = batch.length === 1 ? rows.subject(batch[0]) : { model: rows.model.name };
  const what = batch.length === 1 ? `the copy of ${nameRow(subject)}` : `a ${subject.model} row`;
  if (failure.kind === 'invalid') {
    const message = `The database refused ${what}: ${wordsOf(cause)}. Give the copy values that it accepts, with "set", "transform" or a hook.`;
    return new CloneError('validation_failed', message, { ...subject, cause });
  }
  if (failure.kind !== 'unique') return databaseError(cause, subject);

  const { table } = rows.target;
  const parts = table.uniques.find(({ name }) => name === failure.index)?.parts ?? [];
  const names = failure.columns ?? parts.flatMap(({ sql }) => columnsUnder(sql, table).map(({ name }) => name));
  const fields = rows.fields.filter(({ target }) => names.includes(target.name));
  // A partition reports an index of its own, which the table doesn't list.
  const values = (fields.length > 0 ? fields : rows.fields).flatMap((field) =>
    batch.flatMap((row) => (field.edits[row]?.origin === 'suffix' ? lostValue(rows, field, field.value(row)) : [])),
  );
  const blamed = fields.findLast(({ structural }) => !structural) ?? fields[0];
  const attribute = blamed && rows.subject(batch[0], blamed).attribute;
  const message = `The database refused ${what}, because ${attribute ?? 'a value'} must be unique: ${wordsOf(cause)}. Give the copy another value.`;
  return new Collision(message, { ...subject, attribute, cause }, values);
}
