import type { Model } from 'sequelize';
import type { Association } from '../../db/sequelize/associations';
import { keyText } from '../../db/sequelize/keys';
import { maySeeRelation } from '../access/relations';
import { fieldName, FormBody } from '../http/body';
import type { RequestContext } from '../http/request-context';
import { idOf } from '../models/keys';
import type { Resource } from '../models/resource';

/** The inputs that put a new row into a record's relation, or `undefined` if the actor's form can't do that. */
async function childInputs(ctx: RequestContext, record: Model, association: Association) {
  const { site, access } = ctx;
  const { source, target, through, scope } = association;
  const child = site.resource(target.model.name);
  if (through || !child.listed || child.whyNoNewForm || !(await access.can('create', child))) return undefined;
  const fixed = await access.fixedValues(child);
  const editable = new Set((await access.editable(child, 'new')).map(({ name }) => name));
  const values = Object.entries({ ...scope, [target.key]: record.getDataValue(source.key) as unknown });
  const isPlain = (value: unknown) => value != null && (typeof value !== 'object' || Buffer.isBuffer(value));
  const isSettable = ([name, value]: [string, unknown]) =>
    isPlain(value) && (editable.has(name) || (fixed[name] != null && keyText(fixed[name]) === keyText(value)));
  if (!values.every(isSettable) || ctx.site.resource(source.model.name).hidden.has(source.key)) return undefined;
  return new URLSearchParams(
    values.map(([name, value]): [string, string] => [fieldName('value', name), keyText(value)]),
  );
}

/** The link to a form that adds a row to a record's relation. */
export async function newChildLink(
  ctx: RequestContext,
  resource: Resource,
  record: Model,
  association: Association,
): Promise<{ label: string; href: string } | undefined> {
  if (!(await childInputs(ctx, record, association))) return undefined;
  const child = ctx.site.resource(association.target.model.name);
  const origin = ctx.origin.adding({ model: resource.name, id: idOf(resource, record), relation: association.name });
  return { label: `New ${child.noun}`, href: origin.carry(ctx.urls.model(child, 'new')) };
}

/** The form of a new record, with the parent in the address filled in. A parent that the actor can't read is ignored. */
export async function newChildForm(ctx: RequestContext, child: Resource): Promise<FormBody | undefined> {
  const { parent } = ctx.origin;
  const resource = parent && ctx.site.find(parent.model);
  const association = resource?.relations.find(({ name }) => name === parent?.relation);
  if (!parent || !resource?.listed || association?.target.model.name !== child.name) return undefined;
  if (!(await ctx.access.can('read', resource)) || !(await maySeeRelation(ctx, association))) return undefined;
  const record = (await ctx.access.byIds(resource, [parent.id])).get(parent.id);
  const inputs = record && (await childInputs(ctx, record, association));
  return inputs && new FormBody(inputs);
}
