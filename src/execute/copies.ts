import type { Model } from 'sequelize';
import { storedAttributes, visibleAttributes } from '../model/metadata';
import { Draft } from '../plan/draft';
import { readEach, readInstances } from '../plan/instances';
import type { Plan, Position } from '../plan/plan';

/**
 * The written copies as instances. Hooks, which bring the sources, see every attribute; the caller sees what an
 * ordinary query would show. A row that can't be found again, having no key, is made up from what was written.
 */
export async function readCopies(plan: Plan, positions: readonly Position[], { sources }: { sources?: Model[] } = {}) {
  const copies = await readEach(positions, async (rows, sourceModel, ids) => {
    const model = plan.targetModel(sourceModel);
    const { locator } = rows;
    if (locator.length === 0) return [];
    const attributes = sources ? storedAttributes(model) : visibleAttributes(model);
    return readInstances(plan.target, model, rows.target.table, rows.copyVectors(locator, ids), attributes);
  });
  return copies.map((copy, at): Model => copy ?? new Draft(plan, positions[at], sources?.[at]).instance);
}
