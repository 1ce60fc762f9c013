import { chunks } from '../../../support/collections';
import type { Field } from '../data/field';
import type { Search } from '../source/contract';
import { INSTANCES_PER_QUERY } from '../source/instances';
import type { Keep } from './join';
import type { Step, Walker } from './walker';

/** Calls the rule's `filter` for each related row. For a belongsToMany, `pointer` is the pivot's key to that row. */
export function keepAccepted(
  { context }: Walker,
  { relation, branch }: Step,
  targets: Search,
  pointer?: Field,
): Keep[] {
  const { filter } = relation;
  if (!filter) return [];
  const { model, rows } = targets;
  const [from, to] = pointer ? [[pointer], [targets.key]] : [rows.identity, rows.identity];
  const path = branch.path.join('.');

  const keep: Keep = async ({ fields, vectors }) => {
    const kept: boolean[] = [];
    for (const batch of chunks([...vectors[0].keys()], INSTANCES_PER_QUERY)) {
      const keys = from.map((field, i) => ({
        column: to[i].source,
        cells: batch.map((at) => vectors[fields.indexOf(field)][at]),
      }));
      const related = await context.source.instances(model, rows.table, keys);
      await context.hooks.enter(async () => {
        for (const record of related) kept.push(Boolean(record && (await filter(record, context.hooks.event(true)))));
      });
    }
    const count = kept.filter((keeps) => !keeps).length;
    branch.skipped += count;
    context.plan.notices.tally({ reason: 'filtered', model: model.name, path, rule: 'filter', count });
    return kept;
  };
  return [keep];
}
