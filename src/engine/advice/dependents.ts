import { type Association, associationsOf, type End } from '../../db/sequelize/associations';
import type { ModelClass } from '../../db/sequelize/metadata';
import { withTypeScope } from '../../rules/subclasses';
import { entry } from '../../support/collections';
import { conditions } from '../plan/rows/search';
import type { Condition } from '../plan/source/contract';
import { ModelGraph } from '../references/model-graph';
import type { Copied } from './copied';

/** The rows that an association gives its owner: the children, or for a belongsToMany the pivot rows. */
export interface Dependents {
  association: Association;
  model: ModelClass;
  /** The attribute of the dependents that holds the owner's key. */
  key: string;
  where: Condition[];
}

export function toDependents(declared: Association): Dependents {
  const association = withTypeScope(declared);
  const { through, target, scope, targetWhere } = association;
  const { model, key } = through ?? target;
  return { association, model, key, where: through ? conditions(through.scope) : conditions(scope, targetWhere) };
}

export function dependentsOf(owner: ModelClass): Dependents[] {
  return [...associationsOf(owner).values()].filter(({ kind }) => kind !== 'belongsTo').map(toDependents);
}

const graphs = new WeakMap<Copied['context'], ModelGraph>();

export function graphOf(context: Copied['context']): ModelGraph {
  const { models, book } = context.request;
  return entry(graphs, context, () => new ModelGraph(Object.values(models), book.byKey));
}

/** The associations, of any model, whose dependents these rows may be. */
export function ownersOf({ context, model }: Copied): Dependents[] {
  return graphOf(context).ownersOf(model).map(toDependents);
}

/** For each copied row, the number of its dependents that the plan also copies. */
export function copiedDependents(copied: Copied, dependents: Dependents): Uint32Array {
  return copiedBy(copied, dependents, dependents.association.source.key);
}

/** `copiedDependents` for a key that needs no association. `ownerKey` is the attribute that it references. */
export function copiedBy({ context, rows, model }: Copied, dependents: End, ownerKey: string): Uint32Array {
  const counts = new Uint32Array(rows.size);
  const key = rows.findField(model, ownerKey);
  const field = context.plan.findRows(dependents.model)?.findField(dependents.model, dependents.key);
  for (const link of field?.links.filter(({ targetField }) => targetField === key) ?? []) {
    for (const owner of link.rows) if (owner >= 0) counts[owner]++;
  }
  return counts;
}
