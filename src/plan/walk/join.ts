import type { Cell } from '../../dialects/schema';
import { CloneError, quoteValue } from '../../errors';
import { breathe } from '../../pace';
import type { ResolvedRelation } from '../../rules/resolved';
import type { Branch } from '../branch';
import type { Field } from '../field';
import { linkBetween, Matcher } from '../matcher';
import type { RowSet } from '../row-set';
import { count, find, reportLeftOut, valueBatches } from './search';
import type { Search } from './search';
import type { Arrival, Found, Walker } from './walker';

/** One relation of some rows. */
export interface Step {
  owners: Side;
  relation: ResolvedRelation;
  branch: Branch;
}

/** Rows of the plan, and their field that a relation joins on. */
export interface Side {
  rows: RowSet;
  ids: number[];
  key: Field;
}

/** Says of each found row whether it stays. */
export type Keep = (found: Found) => Promise<boolean[]>;

type How = Omit<Arrival, 'rootOf'> & { keep?: readonly Keep[] };

async function findKept(walker: Walker, search: Search, values: Cell[], { keep = [] }: How): Promise<Found> {
  const found = await find(walker, search, values);
  for (const test of keep) {
    const kept = await test(found);
    found.vectors = found.vectors.map((cells) => cells.filter((_, at) => kept[at]));
  }
  await breathe();
  return found;
}

/** Adds the rows that point at the owners, and gives those of them that are in the plan. */
export async function addDependents(walker: Walker, owners: Side, search: Search, how: How): Promise<number[]> {
  const matcher = new Matcher(owners.rows, [owners.key], owners.ids, true);
  const added: number[] = [];
  for (const values of valueBatches(owners.key, owners.ids)) {
    const found = await findKept(walker, search, values, how);
    const keys = [found.vectors[found.fields.indexOf(search.key)]];
    const ownerAt = keys[0].map((_, at) => matcher.find(keys, at));
    if (ownerAt.includes(-1)) throw unmatched(search, keys[0][ownerAt.indexOf(-1)]);

    const ids = await walker.admit(found, { ...how, rootOf: (at) => owners.rows.roots[ownerAt[at]] });
    const link = Object.assign(linkBetween(search.rows, search.key, owners.rows, owners.key), { walked: true });
    ids.forEach((row, at) => {
      if (row < 0) return;
      link.rows[row] = ownerAt[at];
      added.push(row);
    });
    await reportLeftOut(walker, search, values, how.branch);
  }
  return added;
}

/** Adds the rows that the owners point at. */
export async function addParents(walker: Walker, owners: Side, search: Search, how: How): Promise<void> {
  const matcher = new Matcher(owners.rows, [owners.key], owners.ids, true);
  const added: number[] = [];
  for (const values of valueBatches(owners.key, owners.ids)) {
    const found = await findKept(walker, search, values, how);
    const keys = [found.vectors[found.fields.indexOf(search.key)]];
    const rootOf = (at: number) => owners.rows.roots[matcher.find(keys, at)] ?? 0;
    for (const row of await walker.admit(found, { ...how, rootOf })) if (row >= 0) added.push(row);
    await reportLeftOut(walker, search, values, how.branch);
  }
  const parents = new Matcher(search.rows, [search.key], added);
  const link = Object.assign(linkBetween(owners.rows, owners.key, search.rows, search.key), { walked: true });
  for (const row of owners.ids) link.rows[row] = Math.max(link.rows[row], parents.find([owners.key.cells], row));
}

/** For a relation that isn't copied, the preview still says how many rows it has. */
export async function countOnly(walker: Walker, { owners, branch }: Step, search: Search): Promise<void> {
  for (const values of valueBatches(owners.key, owners.ids)) branch.count += await count(walker, search, values);
}

/** Copying the row without knowing its owner would hand it to the source. */
function unmatched({ model, key }: Search, value: Cell): CloneError {
  return new CloneError(
    'invalid_rules',
    `${model.name}.${key.source.name} holds ${quoteValue(value)}, which the database matches to an owner whose key is spelt differently. Make both columns hold the same value.`,
    { model: model.name, attribute: key.source.name },
  );
}
