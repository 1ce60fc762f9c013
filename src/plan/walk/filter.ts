import { chunks } from '../../database/batches';
import { countOf } from '../../text';
import type { Field } from '../field';
import { INSTANCES_PER_QUERY, readInstances } from '../instances';
import type { Keep, Step } from './join';
import type { Search } from './search';
import type { Walker } from './walker';

/** Asks the rule's `filter` about each related row. For a belongsToMany, `pointer` leads from the links to those. */
export function keepAccepted({ plan }: Walker, { relation, branch }: Step, targets: Search, pointer?: Field): Keep[] {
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
      const related = await readInstances(plan.source, model, rows.table, keys);
      await plan.scope.enter(async () => {
        for (const record of related) kept.push(Boolean(record && (await filter(record, plan.event(true)))));
      });
    }
    const count = kept.filter((keeps) => !keeps).length;
    branch.skipped += count;
    plan.notices.tally(
      `${path}/filter`,
      { code: 'filtered', model: model.name, count },
      (total) => `${countOf(total, `${model.name} row`)} skipped in "${path}" by the rule's "filter".`,
    );
    return kept;
  };
  return [keep];
}
