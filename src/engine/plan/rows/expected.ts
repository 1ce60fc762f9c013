import type { Association } from '../../../db/sequelize/associations';
import type { ModelClass } from '../../../db/sequelize/metadata';
import type { ResolvedRelation, ResolvedRules } from '../../../rules/resolved';
import { isCloneError } from '../../../support/errors';
import type { Context } from '../context';
import type { Field } from '../data/field';
import { RowSet } from '../data/row-set';
import type { Expected } from '../source/contract';
import { searchIn } from './direct';
import { pivotSearch } from './pivot';
import { neededFields } from './search';

/** Each prefetched search costs the database a little, even if the walk never uses its result. */
const MAX_SEARCHES = 20;
/** Below this row limit nothing is prefetched, so that the walk can stop before it reads too many rows. */
const MIN_LIMIT = 1000;

interface Owners {
  rows: RowSet;
  rules: ResolvedRules;
  fields: readonly Field[];
  /** The associations from the root record to these rows. */
  path: readonly Association[];
  next: Expected[];
}

/** Predicts from the rules alone which child searches the walk will make, for prefetching. The plan isn't changed. */
export async function expectedSearches(context: Context, root: Omit<Owners, 'path' | 'next'>): Promise<Expected[]> {
  if (context.request.limits.rows < MIN_LIMIT) return [];
  const first: Expected[] = [];
  const open: Owners[] = [{ ...root, path: [], next: first }];
  let count = 0;
  for (const owners of open) {
    for (const relation of owners.rules.relations) {
      if (count === MAX_SEARCHES) return first;
      // An invalid relation is ignored here. The walk reports it, if the walk reaches it.
      const expected = await expect(context, owners, relation).catch((error: unknown) => {
        if (!isCloneError(error) || error.code !== 'invalid_rules') throw error;
      });
      if (!expected) continue;
      owners.next.push(expected);
      count++;

      const { search, fields, next } = expected;
      // The database may rerun this search for each nested one, and a user's `where` might match other rows each time.
      if (search.filter.length > 0) continue;
      const { association, layers, pivotLayers } = relation;
      const rules = context.request.book.rulesFor(search.model, association.through ? pivotLayers : layers);
      open.push({ rows: search.rows, rules, fields, path: [...owners.path, association], next });
    }
  }
  return first;
}

async function expect(context: Context, owners: Owners, relation: ResolvedRelation): Promise<Expected | undefined> {
  const { association, action } = relation;
  const { kind, source, target, through } = association;
  if (action === 'skip' || kind === 'belongsTo' || relation.if || owners.path.includes(association)) return undefined;
  const ownerKey = owners.rows.field(source.model, source.key);
  if (!owners.fields.includes(ownerKey)) return undefined;

  const rowsOf = async (model: ModelClass) =>
    new RowSet(context.source.format, await context.source.table(model), model);
  const targets = searchIn(context, await rowsOf(target.model), relation);
  const search = through ? pivotSearch(context, await rowsOf(through.model), relation, targets) : targets;
  const { rows, model, key } = search;
  if (rows.table.isView) return undefined;
  const pointer = through ? [rows.field(model, through.otherKey)] : [];
  return { search, ownerKey, fields: [...new Set([...neededFields(context, rows, model), key, ...pointer])], next: [] };
}
