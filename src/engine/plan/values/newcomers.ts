import type { Cell } from '../../../db/dialects/schema';
import { chunks, groupBy, KEYS_PER_QUERY } from '../../../support/collections';
import { type Lists, listToken, positionsOf } from '../../adjust/lists';
import { comparerOf } from '../../cells/ranks/ranked-list';
import type { Context } from '../context';
import type { Field } from '../data/field';
import type { Plan } from '../data/plan';
import type { RowSet } from '../data/row-set';
import { load } from '../source/cells';
import { isGiven } from './rule';

/** A copy that joins the existing rows of a list. */
export interface Newcomer {
  row: number;
  list: Cell[];
  /** `match` creates the list's parent, so the list is empty. */
  isNew?: boolean;
  /** That parent has no key yet, so `list` holds the key of the parent's source. */
  lacksKey?: boolean;
  /** The position of the source row. */
  source: Cell;
  place: 'last' | 'first' | 'after';
  /** The position that the application gave the copy. */
  given?: string | number;
}

/** The copies that join one list, in their sources' order. */
export interface Arrival {
  list: Cell[];
  isNew: boolean;
  newcomers: Newcomer[];
  /**
   * A hook may move a copy under a parent that is also a copy. These are the other rows of that list, which aren't
   * written yet. Each one's position is `given`.
   */
  standing: Newcomer[];
}

/** Returns a test for whether a foreign key references a row that `match` creates. */
function createdParents(plan: Plan): (field: Field, row: number) => boolean {
  if (!plan.createsMatches) return () => false;
  return (field, row) => {
    const [key, at] = field.origin(row);
    return plan.rowsWith(key).visits[at].branch.isMatched;
  };
}

function newKeyOf(field: Field, row: number): Cell | undefined {
  const [key, at] = field.origin(row);
  return field.value(row) ?? key.stored(at);
}

/** Whether the copy stays among its source's siblings. */
function staysHome({ crossesDatabases }: Context, rows: RowSet, lists: Lists, row: number): boolean {
  const { model, order } = rows.visits[row].rules;
  const fields = order!.within.map((name) => rows.field(model, name));
  if (crossesDatabases || fields.some((field) => field.isRedirected(row))) return false;
  const declared = { ...lists, within: fields.map(({ target }) => target) };
  const [from, to] = [fields.map((each) => each.stored(row) ?? null), fields.map((each) => each.value(row) ?? null)];
  return listToken(declared, from) === listToken(declared, to);
}

/** The lists that copies join, instead of being copied with their whole list. */
export async function arrivalsOf(
  context: Context,
  rows: RowSet,
  lists: Lists,
  ids: readonly number[],
): Promise<Arrival[]> {
  const [field, ...within] = [lists.position, ...lists.within].map((column) => rows.writing(column)!);
  // A copied parent brings its whole list, so positions stay. A parent that `match` creates starts with no list.
  const isCreated = createdParents(context.plan);
  const open = ids.filter((row) => within.every((each) => !each.isRedirected(row) || isCreated(each, row)));
  if (open.length === 0) return [];
  const { model, order } = rows.visits[ids[0]].rules;
  await load(context.source, rows, [field, ...order!.within.map((name) => rows.field(model, name))]);
  const positionOf = (row: number) => (isGiven(field, row) ? field.value(row) : field.stored(row));

  const newcomers = rows.inKeyOrder(open).flatMap((row): Newcomer[] => {
    const isNew = within.some((each) => each.isRedirected(row));
    const lacksKey = within.some((each) => each.value(row) === undefined);
    const list = within.map((each) => (each.isRedirected(row) ? newKeyOf(each, row) : each.value(row)));
    const position = positionOf(row);
    if (position == null || !list.every((cell) => cell !== undefined)) return [];
    const wanted = rows.visits[row].rules.order!.place;
    const place = wanted === 'after' && !staysHome(context, rows, lists, row) ? 'last' : wanted;
    const given = isGiven(field, row) ? position : undefined;
    return [{ row, list, isNew, lacksKey, source: field.stored(row) ?? null, place, given }];
  });
  const compare = comparerOf(context.target.database, lists.position);
  newcomers.sort((a, b) => compare(String(a.source ?? 0), String(b.source ?? 0)));

  const isOpen = new Set(open);
  const settled = ids.flatMap((row): Newcomer[] => {
    const [list, position] = [within.map((each) => each.value(row)), positionOf(row)];
    if (isOpen.has(row) || position == null || !list.every((cell) => cell !== undefined)) return [];
    return [{ row, list, source: position, place: 'last', given: position }];
  });
  const nameOf = ({ list, lacksKey }: Newcomer) => `${Boolean(lacksKey)} ${listToken(lists, list)}`;
  const standing = groupBy(settled, nameOf);
  return [...groupBy(newcomers, nameOf)].map(([name, group]) => ({
    list: group[0].list,
    isNew: group.some(({ isNew }) => isNew),
    newcomers: group,
    standing: standing.get(name) ?? [],
  }));
}

/** Rereads the sources' positions, which may have changed between the plan's read and the lock on the list. */
export async function catchUp(
  context: Context,
  rows: RowSet,
  lists: Lists,
  arrivals: readonly Arrival[],
): Promise<void> {
  if (context.purpose !== 'copy') return;
  const followers = arrivals.flatMap(({ newcomers }) => newcomers.filter(({ place }) => place === 'after'));
  for (const batch of chunks(followers, KEYS_PER_QUERY)) {
    const keys = rows.vectors(
      rows.identity,
      batch.map(({ row }) => row),
    );
    for (const [at, position] of await positionsOf(context.target, lists, keys))
      batch[at].source = position ?? batch[at].source;
  }
}
