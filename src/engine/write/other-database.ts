import type { Cell } from '../../db/dialects/schema';
import { type CloneError, failure, shown } from '../../support/errors';
import { survived } from '../cells/translate';
import type { Context } from '../plan/context';
import type { Field } from '../plan/data/field';
import type { RowSet } from '../plan/data/row-set';
import { lookUp } from '../plan/source/look-up';
import type { Changes } from './cells';

function refuse(rows: RowSet, field: Field, row: number, why: string): CloneError {
  return failure({ reason: 'not_holdable', ...rows.subject(row, field), values: shown(field.cells[row]), why });
}

/** Refuses, before the insert, the values that the target database's columns can't store. */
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

/** Databases round and truncate silently, so values written to a column of another type are read back and compared. */
export async function checkArrival(
  context: Context,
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
  const found = await lookUp(context.target, rows.target.table, keyColumns, keys, columns);

  translated.forEach((field, i) => {
    const changed = changes[fields.indexOf(field)];
    const from = { format: rows.format, column: field.source };
    const to = { format: rows.target.format, column: field.target };
    batch.forEach((row, at) => {
      const stored = found[at]?.[i];
      if (changed?.[at] !== undefined || stored === undefined || survived(from, field.cells[row] as Cell, to, stored))
        return;
      const values = shown(field.cells[row], stored);
      throw failure({ reason: 'altered_on_arrival', ...rows.subject(row, field), values, type: field.target.type });
    });
  });
}
