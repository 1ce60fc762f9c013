import { entry } from '../database/batches';
import type { Cell } from '../dialects/schema';
import { CloneError, nameRow, quoteValue } from '../errors';
import { breathe } from '../pace';
import { targetAttribute } from '../plan/edits';
import { evaluate } from '../plan/evaluate';
import type { Field } from '../plan/field';
import type { Plan } from '../plan/plan';
import type { RowSet } from '../plan/row-set';
import { encode } from '../values/encode';
import { compareCells } from '../values/keys';

/** Runs the default functions and SQL expressions whose results are still missing. Serial keys come later. */
export async function makeValues(plan: Plan, rows: RowSet): Promise<void> {
  for (const field of rows.fields) {
    if (!field.written || field.edits.length === 0) continue;
    const bySql = new Map<string, number[]>();
    const keyed: number[] = [];
    for (let row = 0; row < rows.size; row++) {
      const { make, origin } = field.edits[row] ?? {};
      if (!make || make === 'serial' || field.made[row] !== undefined) continue;
      if (field.made.length < rows.size) field.made.length = rows.size;
      const made = typeof make === 'function' ? callMaker(plan, rows, field, row, make) : make;
      if ('cell' in made) field.made[row] = made.cell;
      else entry(bySql, made.sql, () => []).push(row);
      if (origin === 'key') keyed.push(row);
      if (row % 1024 === 1023) await breathe();
    }
    const expressions = [...bySql].map(([sql, ids]) => ({ column: field.target, sql, count: ids.length }));
    const results = await evaluate(plan.target, expressions);
    [...bySql.values()].forEach((ids, i) => ids.forEach((row, at) => (field.made[row] = results[i][at])));
    keepKeyOrder(rows, field, keyed);
  }
}

function callMaker(plan: Plan, rows: RowSet, field: Field, row: number, make: () => unknown) {
  const value = make();
  const encoded = encode(
    plan.target.database,
    field.target,
    targetAttribute(plan, rows, field, rows.modelAt(row)),
    value,
  );
  if (!('invalid' in encoded)) return encoded;
  const subject = rows.subject(row, field);
  const message = `${nameRow(subject)}: the default of ${subject.attribute} gave ${quoteValue(value)}, but ${encoded.invalid}.`;
  throw new CloneError('validation_failed', message, subject);
}

/** Hands out generated keys, random ones too, so that the copies sort as their sources do. */
function keepKeyOrder(rows: RowSet, field: Field, ids: number[]): void {
  const byMaker = new Map<unknown, number[]>();
  for (const row of rows.inKeyOrder(ids)) entry(byMaker, field.edits[row], () => []).push(row);
  for (const group of byMaker.values()) {
    const cells = group.map((row) => field.made[row] as Cell).sort(compareCells);
    group.forEach((row, at) => (field.made[row] = cells[at]));
  }
}
