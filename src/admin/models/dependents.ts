import type { Model } from 'sequelize';
import type { Visit } from '../http/visit';
import { type Association, associationsOf, relatedWhere } from './relations';
import type { Resource } from './resource';

export type Effect = 'deleted' | 'unlinked' | 'detached' | 'kept';

/** What deleting a row does to its rows in a relation, as far as the models say. */
function effectOf(owner: Resource, association: Association): Effect {
  const { associationType, target, foreignKey, options } = association;
  const pivot = associationType === 'BelongsToMany';
  const holder = pivot ? association.through.model : target;
  const rule = String(options.onDelete ?? holder.getAttributes()[foreignKey]?.onDelete ?? '').toUpperCase();
  // Sequelize deletes these itself, also when the owner is only marked as deleted.
  if (!pivot && rule === 'CASCADE' && options.useHooks) return 'deleted';
  if (owner.model.options.paranoid || options.constraints === false) return 'kept';
  if (rule === 'CASCADE') return pivot ? 'unlinked' : 'deleted';
  return rule === 'SET NULL' ? 'detached' : 'kept';
}

/** The models whose rows go when a row of this one goes, itself included. */
function cascadeFrom(visit: Visit, resource: Resource, found = new Set<Resource>()): Set<Resource> {
  found.add(resource);
  for (const association of associationsOf(resource.model)) {
    if (association.associationType === 'BelongsTo' || effectOf(resource, association) !== 'deleted') continue;
    const target = visit.site.resource(association.target.name);
    if (!found.has(target)) cascadeFrom(visit, target, found);
  }
  return found;
}

/** The relations in which a record has rows, in scope or not, and what would become of them. */
export async function dependentsOf(visit: Visit, resource: Resource, record: Model) {
  const dependents = [];
  for (const association of associationsOf(resource.model).filter(
    ({ associationType }) => associationType !== 'BelongsTo',
  )) {
    const target = visit.site.resource(association.target.name);
    const where = relatedWhere(association, record);
    const probe = {
      where,
      attributes: [Object.keys(target.model.getAttributes())[0]],
      raw: true,
      rejectOnEmpty: false,
    };
    if (!(await target.unscoped.findOne(probe))) continue;
    const effect = effectOf(resource, association);
    dependents.push({
      association,
      target,
      where,
      effect,
      cascade: effect === 'deleted' ? [...cascadeFrom(visit, target)] : [],
    });
  }
  return dependents;
}
