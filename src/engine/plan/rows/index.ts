import type { ResolvedRelation } from '../../../rules/resolved';
import { tooLarge } from '../checks/limits';
import type { Context } from '../context';
import type { RowSet } from '../data/row-set';
import { findDestination } from '../destination';
import { forEachSource } from '../source-records';
import { load } from '../source/cells';
import { leaveOutBelow } from './below-omitted';
import { leaveOutBelowSkipped } from './below-skipped';
import { followBelongsTo, followHas } from './direct';
import { followPivot } from './pivot';
import { addRoots } from './roots';
import type { Group, Step, Walker } from './walker';

const FOLLOWERS = { hasOne: followHas, hasMany: followHas, belongsTo: followBelongsTo, belongsToMany: followPivot };

/** Finds the rows to copy. */
export async function walk(walker: Walker): Promise<void> {
  await addRoots(walker);
  await findDestination(walker.context);
  await descend(walker);
  await leaveOutBelowSkipped(walker);
  // The rest of the planning has no use for these, and they are as large as the plan.
  walker.hops.length = 0;
  await leaveOutBelow(walker, descend);
  walker.omissions.warnOfUnused();
}

/** Follows the relations of the admitted rows, breadth first, with one query for each relation of each level. */
async function descend(walker: Walker): Promise<void> {
  const { context } = walker;
  const limit = context.request.limits.depth;
  // Across databases, pivot rows are followed last: whether they can be kept depends on which targets are copied.
  const postponed: [Step, number][] = [];
  const follow = async (step: Step, depth: number) => {
    const before = context.plan.size;
    await FOLLOWERS[step.relation.association.kind](walker, step);
    if (depth > limit && context.plan.size > before) throw tooLarge(context, 'depth');
  };

  for (let depth = 1; ; depth++) {
    const level = walker.takeLevel().filter((group) => group.ids.length > 0);
    if (level.length === 0 && postponed.length === 0) return;
    if (level.length === 0) for (const [step, at] of postponed.splice(0)) await follow(step, at);
    for (const group of level) {
      for await (const step of stepsOf(context, group)) {
        const { action, association } = step.relation;
        if (context.crossesDatabases && association.through && action === 'link') postponed.push([step, depth]);
        else await follow(step, depth);
      }
    }
  }
}

/** Skips copying a root's parent when nothing would reference that copy, because of `under` or `into`. */
function withoutOldParent(
  { request }: Context,
  rows: RowSet,
  row: number,
  relation: ResolvedRelation,
): ResolvedRelation {
  const { kind, source } = relation.association;
  if (kind !== 'belongsTo' || relation.action !== 'copy') return relation;
  const { into } = request.destination;
  const isIdle = into
    ? !(Array.isArray(into.overwrite) && into.overwrite.includes(source.key))
    : rows.field(source.model, source.key).edits[row] !== undefined;
  return isIdle ? { ...relation, action: 'skip' } : relation;
}

async function* stepsOf(context: Context, { rows, ids, rules, branch: parent, again }: Group): AsyncGenerator<Step> {
  const isRoot = !rows.visits[ids[0]].isChild;
  const own = isRoot
    ? rules.relations.map((relation) => withoutOldParent(context, rows, ids[0], relation))
    : rules.relations;
  const relations = own.filter(({ action, nested }) =>
    action === 'skip' ? context.purpose === 'preview' && !again && !context.request.uncounted : nested || !again,
  );
  const keys = relations.map(({ association: { source } }) => rows.field(source.model, source.key));
  await load(context.source, rows, keys, ids);

  for (const [i, relation] of relations.entries()) {
    const { association, layers, action, if: isWanted } = relation;
    const branch = parent.follow(relation, `${context.request.book.signature([association, ...layers])}/${action}`);
    let owners = ids;
    if (isWanted && action !== 'skip') {
      owners = [];
      await forEachSource(context, rows, ids, async (source, row) => {
        if (await isWanted(source, context.hooks.event(rows.visits[row].isChild))) owners.push(row);
      });
      const [model, path] = [rules.model.name, branch.path.join('.')];
      context.plan.notices.tally({ reason: 'relation_skipped', model, path, count: ids.length - owners.length });
    }
    yield { owners: { rows, ids: owners, key: keys[i] }, relation, branch };
  }
}
