import type { Cell } from '../../../db/dialects/schema';
import { cellToken } from '../../cells/keys';
import type { Context } from '../context';
import type { RowSet } from '../data/row-set';
import { keysInside, pathInto } from './inside-values';
import { applies, type ReferenceEnd } from './redirect';
import type { BoundReference } from './references';
import { RowFinder } from './row-finder';
import { withCells } from '../source/batches';
import { load } from '../source/cells';

/**
 * Calls `visit` with each key that these rows hold by a reference, in their columns or inside a value. A key is one
 * cell for each of the reference's fields.
 */
export async function eachHeldKey(
  context: Context,
  rows: RowSet,
  reference: BoundReference,
  ids: number[],
  visit: (key: Cell[], row: number) => void,
): Promise<void> {
  const { fields, when } = reference;
  const path = pathInto(rows, reference);
  if (ids.length === 0) return;
  for await (const batch of withCells(context.source, rows, [...fields, ...when.map(([field]) => field)], ids)) {
    for (const row of batch) {
      const key = fields.map(({ cells }) => cells[row] as Cell);
      if (key.includes(null) || !applies(reference, rows, row)) continue;
      if (!path) visit(key, row);
      else for (const inside of keysInside(String(key[0]), path, reference.listOf)) visit([cellToken(inside)], row);
    }
  }
}

/** Tells whether a key is that of a row in the plan. */
export async function planHolds(context: Context, { rows, fields }: ReferenceEnd): Promise<(key: Cell[]) => boolean> {
  await load(context.source, rows, fields);
  const finder = new RowFinder(rows, fields);
  return (key) =>
    finder.find(
      key.map((cell) => [cell]),
      0,
    ) >= 0;
}
