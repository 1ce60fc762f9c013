import type { Cell } from '../../../db/dialects/schema';
import { type CloneError, failure, shown } from '../../../support/errors';
import { letOthersRun } from '../../../support/pace';
import { LIST_ROWS } from '../../../support/preview-details';
import type { Field } from '../data/field';
import { linkBetween, RowFinder } from '../keys/row-finder';
import { load } from '../source/cells';
import type { Search } from '../source/contract';
import { listRows } from './listing';
import { dropOmitted, type Sifting } from './omit';
import { find, reportLeftOut, valueBatches } from './search';
import type { Found, Side, Step, Walker } from './walker';
import { checkKeyNamesOneRow, joinOf } from './whole-key';

/** Returns, for each found row, whether to keep it. */
export type Keep = (found: Found) => Promise<boolean[]>;

type How = Sifting & {
  keep?: readonly Keep[];
  /** Fields to read besides those that every row needs. */
  also?: readonly Field[];
  /** For a pivot: the field that references the relation's targets. */
  pointer?: Field;
};

async function findKept(walker: Walker, search: Search, values: Cell[], how: How): Promise<Found> {
  const { context } = walker;
  const { keep = [], also = [], branch } = how;
  if (search.rows.table.isView) {
    context.plan.notices.block({ reason: 'view', model: search.model.name, path: branch.path.join('.') });
    const fields = [...search.rows.identity, ...search.rows.keyFields, search.key, ...also];
    return { ...search, fields, vectors: fields.map(() => []) };
  }
  const found = await find(context, search, values, also);
  for (const test of keep) {
    const kept = await test(found);
    found.vectors = found.vectors.map((cells) => cells.filter((_, at) => kept[at]));
  }
  await letOthersRun();
  return dropOmitted(walker, found, how);
}

const vectorsOf = ({ fields, vectors }: Found, wanted: readonly Field[]) =>
  wanted.map((field) => vectors[fields.indexOf(field)]);

/** Maps found rows to their owners. A search uses one column, so for a composite key it drops other owners' rows. */
async function ownersBy({ context }: Walker, owners: Side, own: Field[], theirs: Field[], how: How) {
  if (own.length > 1) await load(context.source, owners.rows, own, owners.ids);
  const finder = new RowFinder(owners.rows, own, owners.ids, true);
  const hasOwner: Keep = async (found) => finder.findAll(vectorsOf(found, theirs)).map((row) => row >= 0);
  const { keep = [], also = [] } = how;
  return { finder, narrowed: own.length > 1 ? { ...how, keep: [hasOwner, ...keep], also: [...also, ...theirs] } : how };
}

/** Adds the rows that reference the owners, and returns their positions. Rows that need no copy are left out. */
export async function addDependents(walker: Walker, owners: Side, search: Search, how: How): Promise<number[]> {
  const join = joinOf(owners, search);
  const { finder, narrowed } = await ownersBy(walker, owners, join.keyed, join.pointing, how);
  how.branch.ownerKey = search.key;
  const list: Keep = async (found) => {
    const ownerAt = finder.findAll(vectorsOf(found, join.pointing));
    listRows(how.branch, { found, owners: owners.rows, ownerAt, pointer: how.pointer });
    return ownerAt.map(() => true);
  };
  const lists = LIST_ROWS in walker.context.request.options && !walker.main;
  const sifting = lists ? { ...narrowed, keep: [...(narrowed.keep ?? []), list] } : narrowed;
  let added: number[] = [];
  for (const values of valueBatches(owners.key, owners.ids)) {
    const found = await findKept(walker, search, values, sifting);
    const keys = vectorsOf(found, join.pointing);
    if (keys[0].length > 0) await checkKeyNamesOneRow(walker.context, owners, join, values, how.branch);
    const ownerAt = finder.findAll(keys);
    if (ownerAt.includes(-1)) throw unmatched(search, keys[0][ownerAt.indexOf(-1)]);

    const ids = await walker.admit(found, { ...how, rootOf: (at) => owners.rows.roots[ownerAt[at]] });
    const link = linkBetween(search.rows, search.key, owners.key);
    link.walked = true;
    for (let at = 0; at < ids.length; at++) if (ids[at] >= 0) link.rows[ids[at]] = ownerAt[at];
    walker.hops.push({ from: owners.rows, starts: ownerAt, to: search.rows, ends: ids, leadsDown: true });
    added = added.concat(ids.includes(-1) ? ids.filter((row) => row >= 0) : ids);
    await reportLeftOut(walker.context, search, values, how.branch);
  }
  return added;
}

/** Adds the rows that the owners reference. */
export async function addParents(walker: Walker, owners: Side, search: Search, how: How): Promise<void> {
  const join = joinOf(search, owners);
  const { finder, narrowed } = await ownersBy(walker, owners, join.pointing, join.keyed, how);
  const added: number[] = [];
  for (const values of valueBatches(owners.key, owners.ids)) {
    const found = await findKept(walker, search, values, narrowed);
    const keys = vectorsOf(found, join.keyed);
    await checkKeyNamesOneRow(walker.context, search, join, values, how.branch);
    const rootOf = (at: number) => owners.rows.roots[finder.find(keys, at)] ?? 0;
    for (const row of await walker.admit(found, { ...how, rootOf })) if (row >= 0) added.push(row);
    await reportLeftOut(walker.context, search, values, how.branch);
  }
  const parents = new RowFinder(search.rows, join.keyed, added);
  const pointers = join.pointing.map(({ cells }) => cells);
  const link = linkBetween(owners.rows, owners.key, search.key);
  link.walked = true;
  const ends = owners.ids.map((row) => parents.find(pointers, row));
  owners.ids.forEach((row, at) => (link.rows[row] = Math.max(link.rows[row], ends[at])));
  walker.hops.push({ from: owners.rows, starts: owners.ids, to: search.rows, ends, leadsDown: false });
}

/** For a relation that isn't copied, the preview still says how many rows it has. */
export async function countOnly(walker: Walker, { owners, branch }: Step, search: Search): Promise<void> {
  for (const values of valueBatches(owners.key, owners.ids)) {
    branch.count += await walker.context.source.count(search, values);
    branch.skippedSearches.push({ search, values });
  }
}

/** The error for a row whose owner can't be identified. Its copy would otherwise become a child of the source. */
function unmatched({ model, key }: Search, value: Cell): CloneError {
  return failure({
    reason: 'owner_spelt_differently',
    model: model.name,
    attribute: key.source.name,
    values: shown(value),
  });
}
