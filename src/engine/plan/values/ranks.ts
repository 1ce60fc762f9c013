import { groupBy } from '../../../support/collections';
import { type Lists, positionsIn } from '../../adjust/lists';
import { betweenOf, valueOf } from '../../adjust/ranking';
import { comparerOf, RankedList } from '../../cells/ranks/ranked-list';
import type { Context } from '../context';
import type { RowSet } from '../data/row-set';
import { editTo } from './edits';
import { type Arrival, catchUp, type Newcomer } from './newcomers';

function placeIn(context: Context, rows: RowSet, { position: column }: Lists, arrival: Arrival, stored: string[]) {
  const field = rows.writing(column)!;
  const { database } = context.target;
  const give = ({ row }: Newcomer, text: string) => {
    const edit = editTo(context, rows, field, rows.modelAt(row), valueOf(column, text), 'order');
    rows.edit(field, row, { ...edit, isFree: true, replaced: field.edits[row] });
  };
  const positions = [...stored];
  for (const { given } of [...arrival.standing, ...arrival.newcomers])
    if (given !== undefined) positions.push(String(given));
  // A position that the application gave is exact, because a suffix would make it invalid.
  for (const { row, given } of arrival.newcomers)
    if (given !== undefined) rows.edit(field, row, { ...field.edits[row]!, chosen: true });

  let open = arrival.newcomers.filter(({ given }) => given === undefined);
  if (positions.length === 0) {
    // In an empty list the copies keep their positions. If those tie, the first copy starts the list.
    const compare = comparerOf(database, column);
    const sources = open.map(({ source }) => String(source));
    const ties = sources.some((each, at) => at > 0 && compare(sources[at - 1], each) === 0);
    for (const newcomer of ties ? open.slice(0, 1) : open) give(newcomer, String(newcomer.source));
    positions.push(sources[0]);
    open = ties ? open.slice(1).map((newcomer) => ({ ...newcomer, place: 'last' })) : [];
  }
  if (open.length === 0) return;

  const { model, order } = rows.visits[open[0].row].rules;
  const list = new RankedList(database, column, positions, betweenOf(model, order!, column));
  const gapOf = ({ place, source }: Newcomer) =>
    place === 'after' ? list.gapAfter(String(source)) : { first: 0, last: positions.length }[place];
  for (const [gap, group] of groupBy(open, gapOf)) {
    const made = list.isUnderstood ? list.take(gap, group.length) : undefined;
    // A blocked copy still gets an edit, so that the position isn't also reported as a unique conflict.
    group.forEach((newcomer, at) => give(newcomer, made?.[at] ?? String(newcomer.source)));
    if (made) continue;
    const reason = list.isUnderstood ? 'no_position_fits' : 'position_not_understood';
    context.plan.notices.block({ reason, ...rows.subject(group[0].row, field) });
  }
}

/** Gives each newcomer a position between its neighbours. The lists stay locked until the copy commits. */
export async function rankCopies(
  context: Context,
  rows: RowSet,
  lists: Lists,
  arrivals: readonly Arrival[],
): Promise<void> {
  const existing = arrivals.filter(({ isNew }) => !isNew);
  const names = existing.map(({ list }) => list);
  const found = await positionsIn(context.target, lists, names, { lock: context.purpose === 'copy' });
  const stored = new Map(existing.map((arrival, at) => [arrival, found[at]]));
  await catchUp(context, rows, lists, arrivals);
  for (const arrival of arrivals) placeIn(context, rows, lists, arrival, stored.get(arrival) ?? []);
}
