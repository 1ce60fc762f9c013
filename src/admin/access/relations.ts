import type { Association } from '../../db/sequelize/associations';
import type { RequestContext } from '../http/request-context';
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
