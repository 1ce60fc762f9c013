import type { Cell } from '../../../db/dialects/schema';
import type { ResolvedRelation } from '../../../rules/resolved';
import { cellToken, tokenAt } from '../../cells/keys';
import type { Context } from '../context';
import type { Field } from '../data/field';
import type { RowSet } from '../data/row-set';
import { earlierCopiesBy } from '../keys/earlier-copies';
import { RowFinder } from '../keys/row-finder';
import { load } from '../source/cells';
import type { Condition, Search, TypeTest } from '../source/contract';
import { scopeFields, targetSearch, typesLeadingTo } from './direct';
import { keepAccepted } from './filter';
import { addDependents, addParents, countOnly, type Keep } from './join';
import { conditions, inScope, notDeleted } from './search';
import type { Step, Walker } from './walker';

/** Builds the search for a relation's pivot rows. In a polymorphic pivot, `types` selects those for this target. */
export function pivotSearch(
  context: Context,
  rows: RowSet,
  relation: ResolvedRelation,
  targets: Search,
  types?: TypeTest[],
): Search {
  const { model, key, otherKey, scope } = relation.association.through!;
  const pointer = rows.field(model, otherKey);
  const leadsTo = (meets: Condition[]): Condition[] => (meets.length > 0 ? [{ pointer, to: targets, meets }] : []);
  return {
    model,
    rows,
    key: rows.field(model, key),
    related: [...conditions(scope), ...(types ? [{ types }] : []), ...leadsTo(targets.related)],
    allowed: [...inScope(context, model), ...leadsTo(targets.allowed)],
    // A link to a soft-deleted target is kept, unless targets are copied: the copy would then share that target.
    live: [...notDeleted(model), ...leadsTo(relation.action === 'copy' ? targets.live : [])],
    filter: [...conditions(relation.pivotWhere), ...leadsTo(targets.filter)],
  };
}

/** belongsToMany: its pivot rows are copied, and with `mode: 'copy'` their targets too. */
export async function followPivot(walker: Walker, step: Step): Promise<void> {
  const { context } = walker;
  const { owners, relation, branch } = step;
  const { model, otherKey, scope } = relation.association.through!;
  const copiesTargets = relation.action === 'copy';
  const rows = await context.rowsOf(model);
  const targets = await targetSearch(walker, relation);
  const pointer = rows.field(model, otherKey);

  const types = typesLeadingTo(walker, step, {
    rows,
    key: pointer,
    rules: context.request.book.rulesFor(model, relation.pivotLayers),
  });
  const search = pivotSearch(context, rows, relation, targets, types);
  if (relation.action === 'skip') return countOnly(walker, step, search);

  const keep = keepAccepted(walker, step, targets, pointer);
  const mayDangle = context.crossesDatabases && !context.source.isUntrusted && !copiesTargets;
  if (mayDangle && !context.request.book.matchOf(targets.model)) {
    keep.push(await keepReachable(walker, step, search, targets, pointer));
  }
  const linksBefore = branch.links;
  const ids = await addDependents(walker, owners, search, {
    branch,
    layers: relation.pivotLayers,
    ties: [search.key, pointer, ...scopeFields(search, scope)],
    isPivot: true,
    also: [pointer],
    pointer,
    link: copiesTargets ? undefined : { pointer, targets },
    keep,
  });

  if (copiesTargets) {
    const plain = { ...targets, related: [], allowed: [], live: [], filter: [] };
    return addParents(walker, { rows, ids, key: pointer }, plain, { branch, layers: relation.layers });
  }
  branch.count += branch.links - linksBefore;
  if (walker.context.purpose === 'preview') {
    const vectors = [pointer.cells as Cell[]];
    for (const row of ids) branch.linked.add(tokenAt(vectors, row));
  }
  if (targets.rows.keyFields.length > 1 || targets.rows.keyFields[0] !== targets.key) return;
  for (const cell of new Set(ids.slice(0, 50).map((row) => pointer.cells[row]))) {
    if (branch.wantsSamples > 0 && cell != null && !branch.samples.includes(cell)) branch.samples.push(cell);
  }
}

/** Across databases and without `match`, keeps a pivot row only if its target is in the plan or the dictionary. */
async function keepReachable(
  { context }: Walker,
  { branch }: Step,
  search: Search,
  targets: Search,
  pointer: Field,
): Promise<Keep> {
  await load(context.source, targets.rows, [targets.key]);
  const copied = new RowFinder(targets.rows, [targets.key]);
  const known = await earlierCopiesBy(context, targets.rows, [targets.key]);
  const [model, path] = [search.model.name, branch.path.join('.')];

  return async (found) => {
    const pointers = found.vectors[found.fields.indexOf(pointer)];
    const kept = pointers.map((cell, at) => copied.find([pointers], at) >= 0 || known?.has(cellToken(cell)) === true);
    const count = kept.filter((keeps) => !keeps).length;
    branch.skipped += count;
    context.plan.notices.tally({ reason: 'links_dropped', model, path, target: targets.model.name, count });
    return kept;
  };
}
