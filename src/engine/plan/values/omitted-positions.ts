import { groupBy } from '../../../support/collections';
import type { Lists } from '../../adjust/lists';
import { tokenAt } from '../../cells/keys';
import type { Context } from '../context';
import type { Field } from '../data/field';
import type { RowSet } from '../data/row-set';
import { load } from '../source/cells';

/** The distinct positions of some rows, in ascending order. */
function ascending(positions: number[]): number[] {
  return [...new Set(positions)].sort((a, b) => a - b);
}

/**
 * In a list that is copied with its parent, the rows move up into the positions of omitted siblings. Reusing the
 * source's positions keeps its start and its step: 10, 20, 30 without the first become 10, 20.
 */
export async function closeOmittedGaps(context: Context, rows: RowSet, lists: Lists, ids: readonly number[]) {
  const omitted = context.omitted?.plan.findRows(rows.table.id);
  if (!omitted?.size) return;
  const own = [lists.position, ...lists.within].map((column) => rows.writing(column)!);
  const theirs = own.map((field) => omitted.fields[rows.fields.indexOf(field)]);
  const [field, ...within] = own;
  const copied = ids.filter((row) => within.some((each) => each.isRedirected(row)));
  if (copied.length === 0 || !theirs.every(Boolean)) return;
  await load(context.source, rows, own, copied);
  await load(context.source, omitted, theirs);

  const byList = ([position, ...names]: Field[], members: readonly number[]) => {
    const vectors = names.map(({ cells }) => cells);
    return groupBy(
      members.filter((row) => position.cells[row] !== null),
      (row) => tokenAt(vectors, row),
    );
  };
  const gaps = byList(theirs, omitted.all());
  for (const [list, members] of byList(own, copied)) {
    const freed = gaps.get(list)?.map((row) => Number(theirs[0].cells[row]));
    if (!freed) continue;
    const held = ascending(members.map((row) => Number(field.cells[row])));
    const slots = ascending([...held, ...freed]);
    if (!slots.every(Number.isSafeInteger)) continue;
    const moves = new Map(held.map((position, at) => [position, slots[at]]));
    for (const row of members) {
      const from = Number(field.cells[row]);
      if (!field.edits[row] && !field.linkAt(row) && moves.get(from) !== from)
        rows.edit(field, row, { origin: 'order', cell: moves.get(from) });
    }
  }
}
