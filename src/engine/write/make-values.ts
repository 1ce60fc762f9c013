import type { Cell } from '../../db/dialects/schema';
import { entry } from '../../support/collections';
import { failure, shown } from '../../support/errors';
import { letOthersRun } from '../../support/pace';
import { encode } from '../cells/encode';
import { compareCells } from '../cells/keys';
import type { Context } from '../plan/context';
import type { Field } from '../plan/data/field';
import type { RowSet } from '../plan/data/row-set';
import { targetAttribute } from '../plan/values/edits';
import { evaluate } from '../plan/values/evaluate';

/** Runs the default functions and SQL expressions whose results are still missing. Serial keys are assigned later. */
export async function makeValues(context: Context, rows: RowSet): Promise<void> {
  for (const field of rows.fields) {
    if (!field.written || !field.hasEdit(({ make }) => make && make !== 'serial')) continue;
    const bySql = new Map<string, number[]>();
    const keyed: number[] = [];
    for (let row = 0; row < rows.size; row++) {
      const { make, origin } = field.edits[row] ?? {};
      if (!make || make === 'serial' || field.made[row] !== undefined) continue;
      if (field.made.length < rows.size) field.made.length = rows.size;
      const made = typeof make === 'function' ? callMaker(context, rows, field, row, make) : make;
      if ('cell' in made) field.made[row] = made.cell;
      else entry(bySql, made.sql, () => []).push(row);
      if (origin === 'key') keyed.push(row);
      if (row % 1024 === 1023) await letOthersRun();
    }
    const expressions = [...bySql].map(([sql, ids]) => ({ column: field.target, sql, count: ids.length }));
    const results = await evaluate(context.target, expressions);
    [...bySql.values()].forEach((ids, i) => field.fill(ids, results[i]));
    keepKeyOrder(rows, field, keyed);
  }
}

function callMaker(context: Context, rows: RowSet, field: Field, row: number, make: () => unknown) {
  const value = make();
  const encoded = encode(
    context.target.database,
    field.target,
    targetAttribute(context, rows, field, rows.modelAt(row)),
    value,
  );
  if (!('invalid' in encoded)) return encoded;
  throw failure({
    reason: 'made_value_unfit',
    ...rows.subject(row, field),
    values: shown(value),
    why: encoded.invalid,
  });
}

/** Redistributes generated keys, including random ones, so that the copies sort in the same order as their sources. */
function keepKeyOrder(rows: RowSet, field: Field, ids: number[]): void {
  const byMaker = new Map<unknown, number[]>();
  for (const row of rows.inKeyOrder(ids)) entry(byMaker, field.edits[row], () => []).push(row);
  for (const group of byMaker.values()) {
    const cells = group.map((row) => field.made[row] as Cell).sort(compareCells);
    field.fill(group, cells);
  }
}
