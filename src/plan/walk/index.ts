import { countOf } from '../../text';
import { forEachSource } from '../instances';
import type { Plan } from '../plan';
import type { References } from '../pointers';
import { load } from '../read';
import { followBelongsTo, followHas } from './direct';
import type { Step } from './join';
import { followPivot } from './pivot';
import { addRoots } from './roots';
import { limitError, Walker } from './walker';
import type { Group } from './walker';

const FOLLOWERS = { hasOne: followHas, hasMany: followHas, belongsTo: followBelongsTo, belongsToMany: followPivot };

/** Finds the rows to copy: a level at a time, with one query for each relation of the level. */
export async function walk(plan: Plan, references: References): Promise<void> {
  const walker = new Walker(plan, references);
  const limit = plan.request.limits.depth;
  // Whether a link can go to another database only shows when all that is copied there is known.
  const postponed: [Step, number][] = [];
  const follow = async (step: Step, depth: number) => {
    const before = plan.size;
    await FOLLOWERS[step.relation.association.kind](walker, step);
    if (depth > limit && plan.size > before) throw limitError(`be more than ${countOf(limit, 'level')} deep`, 'depth');
  };

  await addRoots(walker);
  for (let depth = 1; ; depth++) {
    const level = walker.takeLevel().filter((group) => group.ids.length > 0);
    if (level.length === 0 && postponed.length === 0) return;
    if (level.length === 0) for (const [step, at] of postponed.splice(0)) await follow(step, at);
    for (const group of level) {
      for await (const step of stepsOf(plan, group)) {
        const { action, association } = step.relation;
        if (plan.crossesDatabases && association.through && action === 'link') postponed.push([step, depth]);
        else await follow(step, depth);
      }
    }
  }
}

async function* stepsOf(plan: Plan, { rows, ids, rules, branch: parent, again }: Group): AsyncGenerator<Step> {
  const relations = rules.relations.filter(({ action, nested }) =>
    action === 'skip' ? plan.purpose === 'preview' && !again : nested || !again,
  );
  const keys = relations.map(({ association: { source } }) => rows.field(source.model, source.key));
  await load(plan.source, rows, keys, ids);

  for (const [i, relation] of relations.entries()) {
    const { association, layers, action } = relation;
    const branch = parent.follow(relation, `${plan.request.book.signature([association, ...layers])}/${action}`);
    let owners = ids;
    if (relation.if && action !== 'skip') {
      owners = [];
      await forEachSource(plan, rows, ids, async (source, row) => {
        if (await relation.if!(source, plan.event(rows.visits[row].isChild))) owners.push(row);
      });
      const [model, path] = [rules.model.name, branch.path.join('.')];
      plan.notices.tally(
        `${path}/if`,
        { code: 'filtered', model, count: ids.length - owners.length },
        (count) => `"${path}" is skipped for ${countOf(count, `${model} row`)} by the rule's "if".`,
      );
    }
    yield { owners: { rows, ids: owners, key: keys[i] }, relation, branch };
  }
}
