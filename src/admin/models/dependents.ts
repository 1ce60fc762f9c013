import { type Model, Utils } from 'sequelize';
import { type Association, associationsOf } from '../../model/associations';
import { tableKey } from '../../model/metadata';
import { safeWhere } from '../../model/safe-text';
import type { Visit } from '../http/visit';
import { joinedWhere, relatedWhere } from './relations';
import type { Resource } from './resource';

export type Effect = 'deleted' | 'unlinked' | 'detached' | 'kept';

/** A belongsTo or belongsToMany as its target would have declared it. */
function turnedRound({ source, target, through, onDelete }: Association): Association {
  return {
    name: Utils.pluralize(source.model.name),
    kind: through ? 'belongsToMany' : 'hasMany',
    source: target,
    target: source,
    through: through && { ...through, key: through.otherKey, otherKey: through.key },
    onDelete: through ? undefined : onDelete,
    targetNarrowed: false,
    unconstrained: false,
    useHooks: false,
  };
}

/** The relations whose rows point at this model's, whichever side declares them. */
function incoming({ model }: Resource): Association[] {
  const own = [...associationsOf(model).values()].filter(({ kind }) => kind !== 'belongsTo');
  const theirs = Object.values(model.sequelize!.models)
    .flatMap((other) => [...associationsOf(other).values()])
    .filter(({ kind, unconstrained }) => kind.startsWith('belongsTo') && !unconstrained)
    .filter(({ target }) => tableKey(target.model) === tableKey(model))
    .map(turnedRound);
  const all = [...own, ...theirs];
  const columns = all.map(({ target, through = target }) => JSON.stringify([tableKey(through.model), through.key]));
  return all.filter((_association, at) => at < own.length || columns.indexOf(columns[at]) === at);
}

/** What deleting a row does to its rows in a relation, as far as the models say. */
function effectOf(owner: Resource, { target, through, onDelete, useHooks, unconstrained }: Association): Effect {
  const holder = through ?? target;
  const rule = String(onDelete ?? holder.model.getAttributes()[holder.key]?.onDelete ?? '').toUpperCase();
  // Sequelize deletes these itself, also when the owner is only marked as deleted.
  if (!through && rule === 'CASCADE' && useHooks) return 'deleted';
  if (owner.model.options.paranoid || unconstrained) return 'kept';
  if (rule === 'CASCADE') return through ? 'unlinked' : 'deleted';
  return rule === 'SET NULL' ? 'detached' : 'kept';
}

/** The models whose rows go when a row of this one goes, itself included. */
function cascadeFrom(visit: Visit, resource: Resource, found = new Set<Resource>()): Set<Resource> {
  found.add(resource);
  for (const association of incoming(resource)) {
    if (effectOf(resource, association) !== 'deleted') continue;
    const target = visit.site.resource(association.target.model.name);
    if (!found.has(target)) cascadeFrom(visit, target, found);
  }
  return found;
}

/** The relations in which a record has rows, in scope or not, and what would become of them. */
export async function dependentsOf(visit: Visit, resource: Resource, record: Model) {
  const dependents = [];
  for (const association of incoming(resource)) {
    const target = visit.site.resource(association.target.model.name);
    // A foreign key of the database knows nothing of the association's scope.
    const where = (association.unconstrained ? relatedWhere : joinedWhere)(association, record);
    const probe = {
      where: safeWhere(target.model, where),
      attributes: [association.target.key],
      raw: true,
      rejectOnEmpty: false,
    };
    if (!(await target.unscoped.findOne(probe))) continue;
    const effect = effectOf(resource, association);
    const cascade = effect === 'deleted' ? [...cascadeFrom(visit, target)] : [];
    dependents.push({ association, target, where, effect, cascade });
  }
  return dependents;
}
