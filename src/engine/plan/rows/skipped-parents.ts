// The walk never reads a row that is soft-deleted or fails a condition. These functions read the keys of such rows, and
// of those below them, but only where a row of the copy may belong to one.
import { descendsFrom } from '../../../db/sequelize/metadata';
import type { ResolvedRelation, ResolvedRules } from '../../../rules/resolved';
import { entry } from '../../../support/collections';
import { tokenAt } from '../../cells/keys';
import type { Context } from '../context';
import type { Branch } from '../data/branch';
import type { Field } from '../data/field';
import type { RowSet } from '../data/row-set';
import { PlanReferences } from '../keys/references';
import { load } from '../source/cells';
import { targetSearch } from './direct';
import { addDependents, type Keep } from './join';
import { dependsOn } from './required-keys';
import { type Side, type Step, Walker } from './walker';

const copiesChildren = ({ association: { kind }, action }: ResolvedRelation) =>
  action === 'copy' && (kind === 'hasMany' || kind === 'hasOne');

/** The keys in the copy's tables by which these rules follow a row to its children or pivot rows. */
export function followedKeys({ plan }: Context, { relations }: ResolvedRules): { rows: RowSet; field: Field }[] {
  return relations.flatMap(({ association: { kind, through, target }, action }) => {
    const { model, key } = through ?? target;
    const rows = kind === 'belongsTo' || action === 'skip' ? undefined : plan.findRows(model);
    const field = rows?.findField(model, key);
    return rows && field ? { rows, field } : [];
  });
}

/** Returns a test of whether a relation leads, at any depth, to rows that may own a row of the copy. */
function relevanceIn(context: Context): (relation: ResolvedRelation) => boolean {
  const { book } = context.request;
  const rulesBelow = ({ association: { target }, layers }: ResolvedRelation) => {
    const subclasses = book.family(target.model)?.members.filter((member) => descendsFrom(member, target.model)) ?? [];
    return [target.model, ...subclasses].map((model) => book.rulesFor(model, layers));
  };
  // The walk has linked each row whose owner is copied.
  const mayOwn = (rules: ResolvedRules) =>
    followedKeys(context, rules).some(({ rows, field }) =>
      rows.visits.some((_, row) => !field.linkAt(row) && dependsOn(rows, field, row)),
    );
  const known = new Map<ResolvedRelation, boolean>();
  return (relation) =>
    entry(known, relation, () => {
      const reached = new Set(rulesBelow(relation));
      // The loop also visits the rules that it adds.
      for (const { relations } of reached)
        for (const rules of relations.filter(copiesChildren).flatMap(rulesBelow)) reached.add(rules);
      return [...reached].some(mayOwn);
    });
}

/**
 * For each branch of these steps, a context whose plan has its skipped children and the uncopied rows below them. With
 * `withHidden` it also has those outside the scope.
 */
export async function readSkippedParents(
  main: Walker,
  steps: readonly Step[],
  { withHidden = false } = {},
): Promise<Map<Branch, Context>> {
  const { context, omissions } = main;
  const { request, plan } = context;
  const isRelevant = relevanceIn(context);
  const isSkipped: Keep = async (found) => {
    const { rows, fields, vectors } = found;
    const [identity, keys] = [rows.identity, rows.keyFields].map((own) => own.map((it) => vectors[fields.indexOf(it)]));
    const copied = [plan.findRows(rows.table.id), plan.receiver?.sources].filter(
      (it) => it?.table.id === rows.table.id,
    );
    const keyAt = (at: number) => keys.map((cells) => cells[at]);
    return identity[0].map(
      (_, at) => !copied.some((it) => it!.byIdentity.has(tokenAt(identity, at))) && !omissions.names(found, keyAt(at)),
    );
  };
  const follow = async (walker: Walker, owners: Side, relation: ResolvedRelation) => {
    const search = {
      ...(await targetSearch(walker, relation)),
      live: [],
      filter: [],
      ...(withHidden && { allowed: [] }),
    };
    const how = { branch: walker.context.plan.tree, layers: relation.layers, ties: [search.key], keep: [isSkipped] };
    await addDependents(walker, owners, search, how);
  };

  const skipped = new Map<Branch, Context>();
  for (const { owners, relation, branch } of steps.filter((step) => isRelevant(step.relation))) {
    const limits = { ...request.limits, rows: Infinity };
    const fork = entry(skipped, branch, () => context.fork({ ...request, limits, uncounted: true }));
    const walker = new Walker(fork, new PlanReferences(request), main);
    await follow(walker, owners, relation);
    for (let level = walker.takeLevel(); level.length > 0; level = walker.takeLevel()) {
      for (const { rows, ids, rules } of level) {
        for (const next of rules.relations.filter((each) => copiesChildren(each) && isRelevant(each))) {
          const key = rows.field(next.association.source.model, next.association.source.key);
          await load(context.source, rows, [key], ids);
          await follow(walker, { rows, ids, key }, next);
        }
      }
    }
  }
  return skipped;
}
