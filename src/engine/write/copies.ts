import type { Model } from 'sequelize';
import { storedAttributes, visibleAttributes } from '../../db/sequelize/metadata';
import { failure } from '../../support/errors';
import type { Context } from '../plan/context';
import type { Position } from '../plan/data/row-set';
import { readEach, readInstances } from '../plan/source/instances';
import { Draft } from '../plan/values/draft';

/**
 * Reads the written copies as instances. Hooks (which pass `sources`) see every attribute, and the caller sees what an
 * ordinary query would show. A row without a key can't be read back, so it is built from the written values.
 */
export async function readCopies(
  context: Context,
  positions: readonly Position[],
  { sources }: { sources?: Model[] } = {},
) {
  const copies = await readEach(positions, async (rows, sourceModel, ids) => {
    const model = context.targetModel(sourceModel);
    const { locator } = rows;
    if (locator.length === 0) return [];
    const attributes = sources ? storedAttributes(model) : visibleAttributes(model);
    const keys = rows.copyVectors(locator, ids);
    return readInstances(context.target, model, rows.target.table, keys, attributes);
  });
  return copies.map((copy, at): Model => {
    const { rows, row } = positions[at];
    if (copy) return copy;
    if (sources || rows.locator.length === 0) return new Draft(context, positions[at], sources?.[at]).instance;
    throw failure({ reason: 'copy_gone', ...rows.subject(row) });
  });
}
