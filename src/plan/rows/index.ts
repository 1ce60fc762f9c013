import { tooLarge } from '../checks/limits';
import type { Context } from '../context';
import { forEachSource } from '../source-records';
import { load } from '../source/cells';
import { followBelongsTo, followHas } from './direct';
import type { Step } from './join';
import { followPivot } from './pivot';
import { addRoots } from './roots';
import type { Group, Walker } from './walker';

const FOLLOWERS = { hasOne: followHas, hasMany: followHas, belongsTo: followBelongsTo, belongsToMany: followPivot };

/** Finds the rows to copy: a level at a time, with one query for each relation of the level. */
export async function walk(walker: Walker): Promise<void> {
  const { context } = walker;
  const limit = context.request.limits.depth;
  // Whether a link can go to another database only shows when all that is copied there is known.
  const postponed: [Step, number][] = [];
  const follow = async (step: Step, depth: number) => {
    const before = context.plan.size;
    await FOLLOWERS[step.relation.association.kind](walker, step);
    if (depth > limit && context.plan.size > before) throw tooLarge(context, 'depth');
  };

  await addRoots(walker);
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

async function* stepsOf(context: Context, { rows, ids, rules, branch: parent, again }: Group): AsyncGenerator<Step> {
  const relations = rules.relations.filter(({ action, nested }) =>
    action === 'skip' ? context.purpose === 'preview' && !again : nested || !again,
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
