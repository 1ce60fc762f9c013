import { associationsOf } from '../../db/sequelize/associations';
import { attributeOf, type ModelClass, tableKey } from '../../db/sequelize/metadata';
import type { ReferenceGraph } from './index';
import { referencedBy, type Selection } from './row-queries';
import type { ReferenceEdge } from './types';

/** Rows of one model at the other end of some pivot rows. */
export interface LinkedRows {
  model: ModelClass;
  where: Selection['where'];
}

/** The columns by which a belongsToMany joins through the model. Its other keys, such as an author's, link nothing. */
function joinColumns(pivot: ModelClass): Set<string> {
  const associations = Object.values(pivot.sequelize!.models).flatMap((model) => [...associationsOf(model).values()]);
  const attributes = associations.flatMap(({ through }) =>
    through && tableKey(through.model) === tableKey(pivot) ? [through.key, through.otherKey] : [],
  );
  return new Set(attributes.map((name) => attributeOf(pivot, name)?.field ?? name));
}

/** The rows that the pivot rows link to, other than those referenced by `reachedBy`. Empty for non-pivot rows. */
export async function linkedBy(
  keys: ReferenceGraph,
  reachedBy: ReferenceEdge,
  links: Selection,
): Promise<LinkedRows[]> {
  const { model: pivot, table, columns } = reachedBy.from;
  const joins = pivot && joinColumns(pivot);
  if (!joins?.size) return [];
  const linked: LinkedRows[] = [];
  for (const key of await keys.from(table)) {
    const isOtherEnd = key.from.columns.some((name) => joins.has(name) && !columns.includes(name));
    if (!isOtherEnd || !key.to.model) continue;
    const targets = await referencedBy(keys.session, key, links);
    if (targets) linked.push({ model: key.to.model, where: targets.where });
  }
  return linked;
}
