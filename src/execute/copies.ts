import type { Model } from 'sequelize';
import { CloneError, nameRow } from '../errors';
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
  return copies.map((copy, at): Model => {
    const { rows, row } = positions[at];
    if (copy) return copy;
    if (sources || rows.locator.length === 0) return new Draft(plan, positions[at], sources?.[at]).instance;
    const subject = rows.subject(row);
    const message = `The copy of ${nameRow(subject)} is gone from its key. A trigger or a hook has changed the key, or deleted the row.`;
    throw new CloneError('not_cloneable', message, subject);
  });
}
