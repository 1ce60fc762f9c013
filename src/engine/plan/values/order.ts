import type { ModelClass } from '../../../db/sequelize/metadata';
import { isOwnTransaction } from '../../../db/sessions/locks';
import type { ResolvedRules } from '../../../rules/resolved';
import { invalidRules } from '../../../support/errors';
import { checkPosition } from '../../adjust/columns';
import { boundsOf, type Lists, membersFrom, type Places } from '../../adjust/lists';
import { isRanked, widened } from '../../adjust/ranking';
import type { Context } from '../context';
import type { Field } from '../data/field';
import type { RowSet } from '../data/row-set';
import { load } from '../source/cells';
import { editTo, writableField } from './edits';
import { type Arrival, arrivalsOf, catchUp, type Newcomer } from './newcomers';
import { closeOmittedGaps } from './omitted-positions';
import { rankCopies } from './ranks';
import type { RulePoints } from './rule';

/** `order`: a copy gets its own position among its new siblings. Only integer positions shift to make room. */
export const ORDER: RulePoints = {
  async finalize(context, rows) {
    const { adjustments } = context.plan;
    for (const [lists, ruled] of listsOf(rows)) {
      const field = rows.writing(lists.position)!;
      // A run that merges whole lists has placed some rows itself. That holds unless a hook gives them another list.
      const isPlaced = (row: number) =>
        field.edits[row]?.origin === 'merged' &&
        lists.within.every((column) => rows.writing(column)!.edits[row]?.origin !== 'hook');
      const ids = field.edits.length > 0 ? ruled.filter((row) => !isPlaced(row)) : ruled;
      if (ids.length === 0) continue;
      for (const row of ids) if (field.edits[row]?.origin === 'order') field.edits[row] = field.edits[row].replaced;
      const arrivals = await arrivalsOf(context, rows, lists, ids);
      if (isRanked(lists.position, rows.visits[ids[0]].rules.order!)) {
        await rankCopies(context, rows, lists, arrivals);
        continue;
      }
      const { places, taken } = await placeCopies(context, rows, lists, arrivals);
      await closeOmittedGaps(context, rows, lists, ids);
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
    checkPosition(field.target, model, attribute);
    const differs = ({ order: other }: ResolvedRules) =>
      other?.attribute === attribute && String(other.within) !== String(within);
    if (rows.everyRules.some(differs)) {
      const problem = `The rules of this copy order ${model.name}.${attribute} within different attributes. Give them the same "within".`;
      throw invalidRules(problem, { model: model.name, attribute });
    }
    const columns = within.map((name) => writableField(rows, model, name, 'order').target);
    const lists = { model, table: rows.target.table, position: field.target, within: columns };
    return [[isRanked(field.target, order!) ? widened(lists) : lists, ids]];
  });
}

/** Rows that aren't written yet can't be shifted in the database, so they and the newcomers get explicit positions. */
function withStanding({ newcomers, standing }: Arrival): Newcomer[] {
  const positions = standing.map(({ given }) => Number(given)).sort((a, b) => a - b);
  if (positions.length === 0) return newcomers;
  for (const newcomer of newcomers)
    newcomer.given ??= newcomer.place === 'first' ? positions[0] : positions[positions.length - 1] + 1;
  return [...newcomers, ...standing];
}

/** Assigns integer positions. `places` is where existing rows must make room, and `taken` where the copies go. */
async function placeCopies(context: Context, rows: RowSet, lists: Lists, arrivals: readonly Arrival[]) {
  const field = rows.writing(lists.position)!;
  const groups = arrivals.map(withStanding);
  const existing = groups.filter((_, at) => !arrivals[at].isNew);
  const names = existing.map(([{ list }]) => list);
  const found = await boundsOf(context.target, lists, names, { lock: context.purpose === 'copy' });
  const bounds = new Map(existing.map((group, at) => [group, found[at]]));
  await catchUp(context, rows, lists, arrivals);
  const empty = groups.filter((group) => !bounds.get(group));
  const starts = await startsOf(context, rows, lists, empty);

  const taken: Places[] = [];
  const places = groups.flatMap((group): Places[] => {
    const start = starts.get(group) ?? 0;
    const { lowest, highest } = bounds.get(group) ?? { lowest: start, highest: start - 1 };
    const wanted = ({ given, place, source }: Newcomer) =>
      Number(given ?? { first: lowest, after: Number(source) + 1, last: highest + 1 }[place]);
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

/** An empty list starts at the same number as the source's list, since applications count from either 0 or 1. */
async function startsOf(context: Context, rows: RowSet, lists: Lists, groups: Newcomer[][]) {
  const homes = groups.map(([{ row }]) => lists.within.map((column) => rows.writing(column)!.stored(row) ?? null));
  const bounds = context.crossesDatabases ? [] : await boundsOf(context.target, lists, homes);
  return new Map(groups.map((group, at) => [group, bounds[at]?.lowest ?? Math.min(Number(group[0].source), 1)]));
}
