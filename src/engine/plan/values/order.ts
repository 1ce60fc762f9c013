import type { Cell } from '../../../db/dialects/schema';
import type { ModelClass } from '../../../db/sequelize/metadata';
import { isOwnTransaction } from '../../../db/sessions/locks';
import type { ResolvedRules } from '../../../rules/resolved';
import { chunks, groupBy, KEYS_PER_QUERY } from '../../../support/collections';
import { invalidRules } from '../../../support/errors';
import { checkInteger } from '../../adjust/columns';
import { boundsOf, type Lists, listToken, membersFrom, type Places, positionsOf } from '../../adjust/lists';
import type { Context } from '../context';
import type { Field } from '../data/field';
import type { Plan } from '../data/plan';
import type { RowSet } from '../data/row-set';
import { load } from '../source/cells';
import { editTo, writableField } from './edits';
import { isGiven, type RulePoints } from './rule';

/** A copy that joins the existing rows of a list. */
interface Newcomer {
  row: number;
  list: Cell[];
  /** `match` creates the list's parent, so the list is empty. */
  isNew?: boolean;
  /** That parent has no key yet, so `list` holds the key of the parent's source. */
  lacksKey?: boolean;
  /** The position of the source row. */
  source: number;
  place: 'last' | 'first' | 'after';
  /** The position that the application gave the copy. */
  given?: number;
}

/** `order`: a copy gets its own position among its new siblings, and later siblings shift to make room. */
export const ORDER: RulePoints = {
  async finalize(context, rows) {
    const { adjustments } = context.plan;
    for (const [lists, ids] of listsOf(rows)) {
      const field = rows.writing(lists.position)!;
      for (const row of ids) if (field.edits[row]?.origin === 'order') field.edits[row] = field.edits[row].replaced;
      const { places, taken } = await placeCopies(context, rows, lists, ids);
      const moved = await membersFrom(context.target, lists, places, { lock: context.purpose === 'copy' });
      adjustments.rooms.set(field, { lists, places, taken });
      adjustments.note(
        field,
        rows.modelAt(ids[0]),
        lists.table,
        moved.flat().map(({ token }) => token),
      );
      // The INSERT reads the source rows, which this copy or another transaction may have shifted. Pin the positions.
      if (places.length === 0 && !lacksSnapshot(context)) continue;
      await load(context.source, rows, [field], ids);
      for (const row of ids) {
        if (!field.edits[row] && !field.linkAt(row))
          rows.edit(field, row, { origin: 'order', cell: field.stored(row) });
      }
    }
  },
};

/** The caller's transaction may be READ COMMITTED, where each statement sees other rows. */
function lacksSnapshot({ purpose, target, crossesDatabases }: Context): boolean {
  const { singleWriter, locksSource } = target.dialect;
  return purpose === 'copy' && !crossesDatabases && !singleWriter && !locksSource && !isOwnTransaction(target);
}

/** Without a snapshot, a list's positions are consistent only if they are read by the query that finds its rows. */
export function positionFields(context: Context, rows: RowSet, model: ModelClass): Field[] {
  if (!lacksSnapshot(context)) return [];
  const reached = [...context.request.book.reached].filter((rules) => rules.model === model);
  return reached.flatMap(({ order }) => (order ? rows.field(model, order.attribute) : []));
}

/** The rows that have an `order` rule, grouped by its position column. */
function listsOf(rows: RowSet): [Lists, readonly number[]][] {
  if (!rows.everyRules.some(({ order }) => order)) return [];
  const byPosition = rows.grouped(({ rules: { model, order } }) => order && rows.field(model, order.attribute));
  return [...byPosition].flatMap(([field, ids]): [Lists, readonly number[]][] => {
    if (!field?.written && !field?.target.generated) return [];
    const { model, order } = rows.visits[ids[0]].rules;
    const { attribute, within } = order!;
    checkInteger(field.target, model, attribute, 'order');
    const differs = ({ order: other }: ResolvedRules) =>
      other?.attribute === attribute && String(other.within) !== String(within);
    if (rows.everyRules.some(differs)) {
      const problem = `The rules of this copy order ${model.name}.${attribute} within different attributes. Give them the same "within".`;
      throw invalidRules(problem, { model: model.name, attribute });
    }
    const columns = within.map((name) => writableField(rows, model, name, 'order').target);
    return [[{ model, table: rows.target.table, position: field.target, within: columns }, ids]];
  });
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

async function newcomersOf(context: Context, rows: RowSet, lists: Lists, ids: readonly number[]): Promise<Newcomer[]> {
  const [field, ...within] = [lists.position, ...lists.within].map((column) => rows.writing(column)!);
  // A copied parent brings its whole list, so positions stay. A parent that `match` creates starts with no list.
  const isCreated = createdParents(context.plan);
  const open = ids.filter((row) => within.every((each) => !each.isRedirected(row) || isCreated(each, row)));
  if (open.length === 0) return [];
  await load(context.source, rows, [field, ...within]);

  const newcomers = rows.inKeyOrder(open).flatMap((row): Newcomer[] => {
    const isNew = within.some((each) => each.isRedirected(row));
    const lacksKey = within.some((each) => each.value(row) === undefined);
    const list = within.map((each) => (each.isRedirected(row) ? newKeyOf(each, row) : each.value(row)));
    const position = isGiven(field, row) ? field.value(row) : field.stored(row);
    if (position == null || !list.every((cell) => cell !== undefined)) return [];
    const home = within.map((each) => each.stored(row) ?? null);
    const isHome = !isNew && !context.crossesDatabases && listToken(lists, home) === listToken(lists, list);
    const { place } = rows.visits[row].rules.order!;
    const given = isGiven(field, row) ? Number(position) : undefined;
    return [
      {
        row,
        list,
        isNew,
        lacksKey,
        source: Number(field.stored(row)),
        place: place === 'after' && !isHome ? 'last' : place,
        given,
      },
    ];
  });
  newcomers.sort((a, b) => a.source - b.source);
  const isOpen = new Set(open);
  const settled = ids.filter((row) => !isOpen.has(row));
  return [...newcomers, ...joinedCopies(rows, lists, newcomers, settled)];
}

/**
 * A hook may move a copy under a parent that is also a copy. The other rows of that list aren't written yet, so they
 * can't be shifted in the database. They and the newcomers all get explicit positions instead.
 */
function joinedCopies(rows: RowSet, lists: Lists, newcomers: Newcomer[], settled: readonly number[]): Newcomer[] {
  const [field, ...within] = [lists.position, ...lists.within].map((column) => rows.writing(column)!);
  const byList = groupBy(newcomers, ({ list }) => listToken(lists, list));
  const standing = settled.flatMap((row): Newcomer[] => {
    const list = within.map((each) => each.value(row));
    const position = isGiven(field, row) ? field.value(row) : field.stored(row);
    if (position == null || !list.every((cell) => cell !== undefined) || !byList.has(listToken(lists, list))) return [];
    return [{ row, list, source: Number(position), place: 'last', given: Number(position) }];
  });
  for (const [token, group] of groupBy(standing, ({ list }) => listToken(lists, list))) {
    const positions = group.map(({ source }) => source).sort((a, b) => a - b);
    for (const newcomer of byList.get(token)!) {
      newcomer.given ??= newcomer.place === 'first' ? positions[0] : positions[positions.length - 1] + 1;
    }
  }
  return standing;
}

/** Assigns the copies' positions. `places` is where existing rows must make room, and `taken` where the copies go. */
async function placeCopies(context: Context, rows: RowSet, lists: Lists, ids: readonly number[]) {
  const field = rows.writing(lists.position)!;
  const newcomers = await newcomersOf(context, rows, lists, ids);
  const groups = [
    ...groupBy(newcomers, ({ list, lacksKey }) => `${Boolean(lacksKey)} ${listToken(lists, list)}`).values(),
  ];
  const existing = groups.filter((group) => !group.some(({ isNew }) => isNew));
  const names = existing.map(([{ list }]) => list);
  const found = await boundsOf(context.target, lists, names, { lock: context.purpose === 'copy' });
  const bounds = new Map(existing.map((group, at) => [group, found[at]]));
  if (context.purpose === 'copy') await catchUp(context, rows, lists, groups);
  const empty = groups.filter((group) => !bounds.get(group));
  const starts = await startsOf(context, rows, lists, empty);

  const taken: Places[] = [];
  const places = groups.flatMap((group): Places[] => {
    const start = starts.get(group) ?? 0;
    const { lowest, highest } = bounds.get(group) ?? { lowest: start, highest: start - 1 };
    const wanted = ({ given, place, source }: Newcomer) =>
      given ?? { first: lowest, after: source + 1, last: highest + 1 }[place];
    const positions: number[] = [];
    for (const [i, newcomer] of group.toSorted((a, b) => wanted(a) - wanted(b)).entries()) {
      // A given position already counts the copies before it.
      const before = Math.max(wanted(newcomer) - (newcomer.given === undefined ? 0 : i), positions.at(-1) ?? -Infinity);
      positions.push(before);
      const { row } = newcomer;
      const edit = editTo(context, rows, field, rows.modelAt(row), before + i, 'order');
      rows.edit(field, row, { ...edit, isFree: true, replaced: field.edits[row] });
    }
    if (!bounds.get(group)) return [];
    const [{ list }] = group;
    taken.push({ list, positions: positions.map((before, i) => before + i) });
    return positions[0] <= highest ? [{ list, positions }] : [];
  });
  return { places, taken };
}

/** Rereads the sources' positions, which may have changed between the plan's read and the lock on the list. */
async function catchUp(context: Context, rows: RowSet, lists: Lists, groups: Newcomer[][]): Promise<void> {
  const followers = groups.flat().filter(({ place }) => place === 'after');
  for (const batch of chunks(followers, KEYS_PER_QUERY)) {
    const positions = await positionsOf(
      context.target,
      lists,
      rows.vectors(
        rows.identity,
        batch.map(({ row }) => row),
      ),
    );
    for (const [at, position] of positions) batch[at].source = position;
  }
}

/** An empty list starts at the same number as the source's list, since applications count from either 0 or 1. */
async function startsOf(context: Context, rows: RowSet, lists: Lists, groups: Newcomer[][]) {
  const homes = groups.map(([{ row }]) => lists.within.map((column) => rows.writing(column)!.stored(row) ?? null));
  const bounds = context.crossesDatabases ? [] : await boundsOf(context.target, lists, homes);
  return new Map(groups.map((group, at) => [group, bounds[at]?.lowest ?? Math.min(group[0].source, 1)]));
}
