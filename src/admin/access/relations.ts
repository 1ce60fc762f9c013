import type { Model } from 'sequelize';
import type { Association } from '../../db/sequelize/associations';
import type { RequestContext } from '../http/request-context';
import { whichHaveRows } from '../models/existence';
import type { KeyTarget } from '../models/relations';
import type { Resource } from '../models/resource';

/** Child models that are neither listed in the admin nor named in the rules, such as sessions, stay hidden. */
export async function maySeeRelation(
  { site, access }: RequestContext,
  { kind, target }: Association,
): Promise<boolean> {
  const { name } = target.model;
  return (kind === 'belongsToMany' || site.reaches(name)) && access.can('read', site.resource(name));
}

/** The relations in which a record certainly has no rows. Where rows may be hidden one by one, it can't tell. */
export async function relationsWithoutRows({ site, access }: RequestContext, relations: Association[], record: Model) {
  const searches = [];
  for (const association of relations) {
    const target = site.resource(association.target.model.name);
    if (!(await access.readsAllInScope(target))) continue;
    const where = await access.within(target, await access.related(association, record));
    searches.push({ ...association.target, where, association });
  }
  const found = await whichHaveRows(searches);
  return searches.flatMap(({ association }, index) => (found[index] ? [] : association));
}

/** Whether to offer a picker for a foreign key. Its options reveal the referenced attribute's values. */
export async function mayChooseAmong(
  { site, access }: RequestContext,
  { model, attribute }: Pick<KeyTarget, 'model' | 'attribute'>,
): Promise<boolean> {
  const target = site.resource(model);
  return !target.hidden.has(attribute) && access.can('read', target);
}

/** Editing a belongsToMany creates and deletes rows of its pivot. */
export async function mayEditLinks(ctx: RequestContext, owner: Resource, { name, target, through }: Association) {
  const { site, access } = ctx;
  if (!through || owner.isLocked(name) || !site.resource(target.model.name).addressable) return false;
  if (!(await mayChooseAmong(ctx, { model: target.model.name, attribute: target.key }))) return false;
  const pivot = site.resource(through.model.name);
  return (await access.can('create', pivot)) && access.can('delete', pivot);
}
