import type { Model } from 'sequelize';
import { associationsOf, type ParentKey } from '../../db/sequelize/associations';
import type { Blocker, CloneOptions } from '../../index';
import type { RequestContext } from '../http/request-context';
import type { Resource } from '../models/resource';
import { checkKeys } from './keys';
import { mayChooseAmong } from './relations';

/** A key by which the actor may give a copy another parent. */
export interface SettableParent extends ParentKey {
  target: Resource;
  /** The attributes that choosing this parent sets: the foreign key, and its type if it is polymorphic. */
  attributes: string[];
}

export function parentKeysIn({ site }: RequestContext, { model }: Resource): ParentKey[] {
  return site.cloner.modelGraph(model).parentKeysOf(model);
}

/** The parent keys that the actor may set, to readable models. Parents that the rules copy are left out. */
export async function settableParents(
  ctx: RequestContext,
  resource: Resource,
  profile?: string,
): Promise<SettableParent[]> {
  const editable = new Set((await ctx.access.editable(resource, 'new')).map(({ name }) => name));
  const copied = resource.copiedRelations(profile).filter(({ kind, mode }) => kind === 'belongsTo' && mode === 'copy');
  const parents: SettableParent[] = [];
  for (const key of parentKeysIn(ctx, resource)) {
    const target = ctx.site.resource(key.to.model.name);
    const attributes = [key.attribute, ...key.when.map(({ attribute }) => attribute)];
    const isSettable =
      attributes.every((name) => editable.has(name)) &&
      !resource.isLocked(key.names[0]) &&
      !copied.some(({ relation }) => key.names.includes(relation));
    const isShown = target.addressable && (await mayChooseAmong(ctx, { model: target.name, attribute: key.to.key }));
    if (isSettable && isShown) parents.push({ ...key, target, attributes });
  }
  return parents;
}

async function readableRow({ access }: RequestContext, resource: Resource, id: string): Promise<Model | undefined> {
  const [row] = (await access.byIds(resource, [id])).values();
  return row;
}

/** Loads the new parent for the copies. Returns `undefined` if the actor may not reference it. */
export async function openParent(
  ctx: RequestContext,
  { resource, records }: { resource: Resource; records: Model[] },
  { attribute, to, when, target }: SettableParent,
  id: string,
): Promise<Model | undefined> {
  const parent = await readableRow(ctx, target, id);
  const key: unknown = parent?.getDataValue(to.key);
  if (key == null) return undefined;
  const changes = { [attribute]: key, ...Object.fromEntries(when.map((type) => [type.attribute, type.values[0]])) };
  for (const record of records) if ((await checkKeys(ctx, resource, record, changes)).size > 0) return undefined;
  return parent;
}

/** Whether the actor may add children to this record or, if none is given, to the model's records in general. */
export function mayAddTo({ access }: RequestContext, resource: Resource, record?: Model): Promise<boolean> {
  return access.can('update', resource, record);
}

/** Loads the record for `into`. A record that the actor may not read is reported as missing. */
export async function openReceiver(
  ctx: RequestContext,
  resource: Resource,
  id: string,
): Promise<Model | 'none' | 'forbidden'> {
  const record = await readableRow(ctx, resource, id);
  if (!record) return 'none';
  return (await mayAddTo(ctx, resource, record)) ? record : 'forbidden';
}

/** `into` changes the record's relations and its children's foreign keys, so none may be read-only or hidden. */
export function lockedRelations({ site }: RequestContext, resource: Resource, options: CloneOptions): Blocker[] {
  if (options.into === undefined) return [];
  const isClosed = (owner: Resource, name: string) => owner.isLocked(name) || owner.hidden.has(name);
  const { relations } = site.cloner.describe(resource.model, {
    profile: options.profile,
    relations: options.relations,
  });
  return relations.flatMap(({ relation, kind, model }): Blocker | [] => {
    if (kind === 'belongsTo') return [];
    const { through, target } = associationsOf(resource.model).get(relation)!;
    const holder = site.resource((through ?? target).model.name);
    const { key } = through ?? target;
    const names = [key, holder.field(key)?.reference?.label ?? key];
    if (!isClosed(resource, relation) && !names.some((name) => isClosed(holder, name))) return [];
    const message = `You may not add ${site.resource(model).nouns} to an existing ${resource.noun}.`;
    return { code: 'forbidden', message, model };
  });
}
