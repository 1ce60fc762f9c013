import type { Cell } from '../dialects/schema';
import { CloneError, quoteValue } from '../errors';
import type { Field } from '../plan/field';
import { lookUp } from '../plan/known-copies';
import { cannotHold } from '../plan/other-database';
import type { Plan } from '../plan/plan';
import type { RowSet } from '../plan/row-set';
import { survived } from '../values/translate';
import type { Changes } from './insert';

function refuse(rows: RowSet, field: Field, row: number, why: string): CloneError {
  const { message, subject } = cannotHold(rows, field, row, field.cells[row] as Cell, why);
  return new CloneError('validation_failed', message, subject);
}

/** Refuses the values that the other database plainly has no room for. */
export function checkTranslation(rows: RowSet, fields: readonly Field[], batch: readonly number[], changes: Changes) {
  fields.forEach((field, i) => {
    batch.forEach((row, at) => {
      if (changes[i]?.[at] !== undefined) return;
      const cell = field.cells[row] as Cell;
      if (cell === null && !field.target.nullable) throw refuse(rows, field, row, 'the column takes no NULL');
      const translated = field.translate?.(cell);
      if (translated && 'invalid' in translated) throw refuse(rows, field, row, translated.invalid);
    });
  });
}

/** Databases round and cut in silence, so what went into a column of another type is read back. */
export async function checkArrival(
  plan: Plan,
  rows: RowSet,
  fields: readonly Field[],
  batch: readonly number[],
  changes: Changes,
) {
  const translated = fields.filter((field) => field.translate);
  if (translated.length === 0 || rows.locator.length === 0) return;
  const [keyColumns, columns] = [rows.locator, translated].map((list) => list.map((field) => field.target));
  const { locator } = rows;
  const keys = batch.map((row) => locator.map((field) => field.value(row) ?? null));
  const found = await lookUp(plan.target, rows.target.table, keyColumns, keys, columns);

  translated.forEach((field, i) => {
    const changed = changes[fields.indexOf(field)];
    const from = { database: rows.database, column: field.source };
    const to = { database: rows.target.database, column: field.target };
    batch.forEach((row, at) => {
      const stored = found[at]?.[i];
      if (changed?.[at] !== undefined || stored === undefined || survived(from, field.cells[row] as Cell, to, stored))
        return;
      throw refuse(rows, field, row, `${field.target.type} makes it ${quoteValue(stored)}`);
    });
  });
}
