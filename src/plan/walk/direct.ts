import type { Association } from '../../model/associations';
import type { ResolvedRelation } from '../../rules/resolved';
import { holds } from '../pointers';
import { load } from '../read';
import { keepAccepted } from './filter';
import { addDependents, addParents, countOnly } from './join';
import type { Step } from './join';
import { conditions, notDeleted } from './search';
import type { Search } from './search';
import type { Walker } from './walker';

/** The search for a relation's targets by their joining key. */
export async function targetSearch({ plan }: Walker, { association, where }: ResolvedRelation): Promise<Search> {
  const { model, key } = association.target;
  const rows = await plan.rowsOf(model);
  return {
    model,
    rows,
    key: rows.field(model, key),
    scope: conditions(model, association.scope, association.targetWhere),
    live: notDeleted(model),
    filter: conditions(model, where),
  };
}

/** The fields that an association's scope fixes, such as the type of a polymorphic row. */
export function scopeFields({ rows, model }: Search, scope: Association['scope']) {
  return Object.keys(scope ?? {}).flatMap((name) => rows.findField(model, name) ?? []);
}

/** hasOne and hasMany. */
export async function followHas(walker: Walker, step: Step): Promise<void> {
  const { owners, relation, branch } = step;
  const search = await targetSearch(walker, relation);
  if (relation.action === 'skip') return countOnly(walker, step, search);
  const ties = [search.key, ...scopeFields(search, relation.association.scope)];
  await addDependents(walker, owners, search, {
    branch,
    layers: relation.layers,
    ties,
    keep: keepAccepted(walker, step, search),
  });
}

export async function followBelongsTo(walker: Walker, step: Step): Promise<void> {
  const { relation, branch } = step;
  const { rows, key } = step.owners;
  const search = await targetSearch(walker, relation);

  // A polymorphic key leads to this target only in the rows of its type.
  const { when = [] } =
    walker.references
      .ofAssociations(rows)
      .find(({ fields, target }) => fields[0] === key && walker.plan.findRows(target) === search.rows) ?? {};
  await load(
    walker.plan.source,
    rows,
    when.map(([field]) => field),
    step.owners.ids,
  );
  const owners = { rows, key, ids: step.owners.ids.filter((row) => holds(when, row)) };

  if (relation.action === 'copy')
    await addParents(walker, owners, search, {
      branch,
      layers: relation.layers,
      keep: keepAccepted(walker, step, search),
    });
  else if (walker.plan.purpose === 'preview') await countOnly(walker, { ...step, owners }, search);
}
