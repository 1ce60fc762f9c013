import type { Model } from 'sequelize';
import type { Association } from '../../db/sequelize/associations';
import { isReflected } from '../../db/sequelize/reflected';
import { formatTotal } from '../access/access';
import { maySeeRelation, relationsWithoutRows } from '../access/relations';
import { newChildLink } from '../forms/children';
import type { RequestContext } from '../http/request-context';
import { linksTo, UNREADABLE } from '../models/display';
import type { Resource } from '../models/resource';
import { relatedOrder } from '../models/rows';

const ROWS_SHOWN = 8;
/** A card takes up to three statements, so a record with more relations gets links to the others. */
const MAX_CARDS = 10;

function linkOf(
  { site, urls, origin }: RequestContext,
  resource: Resource,
  record: Model,
  { name, target }: Association,
) {
  const { listed } = site.resource(target.model.name);
  return {
    label: resource.relationLabel(name),
    href: listed ? origin.carry(urls.record(resource, record, 'related', name)) : undefined,
  };
}

async function cardOf(ctx: RequestContext, resource: Resource, record: Model, association: Association) {
  const { site, access } = ctx;
  const target = site.resource(association.target.model.name);
  const query = {
    where: await access.related(association, record),
    order: relatedOrder(resource, association, target),
    limit: ROWS_SHOWN,
  };
  const link = linkOf(ctx, resource, record, association);
  const page = await ctx.orElse(undefined, () => access.pageWithTotal(target, query));
  if (!page) return { ...link, total: '?', rows: [UNREADABLE], more: false };
  const { rows, total } = page;
  return {
    ...link,
    total: formatTotal(total),
    add:
      association.kind === 'hasOne' && rows.length > 0
        ? undefined
        : await newChildLink(ctx, resource, record, association),
    rows: rows.map(await linksTo(ctx, target, rows)),
    // Rows without pages of their own show their values only in the list.
    more: total.more || total.count > rows.length || (rows.length > 0 && !target.addressable),
  };
}

/** `defineModels` gives a pivot table a hasMany too, whose rows say nothing that the belongsToMany doesn't. */
function repeatsLinks({ model, relations }: Resource, { target }: Association): boolean {
  return isReflected(model) && relations.some(({ through }) => through?.model === target.model);
}

/** The relations on a record's page: cards with their first rows, and beyond `MAX_CARDS`, links and empty ones. */
export async function relatedOf(ctx: RequestContext, resource: Resource, record: Model) {
  const visible: Association[] = [];
  for (const association of resource.relations) {
    if (!repeatsLinks(resource, association) && (await maySeeRelation(ctx, association))) visible.push(association);
  }
  const empty =
    visible.length > MAX_CARDS ? await ctx.orElse([], () => relationsWithoutRows(ctx, visible, record)) : [];
  const [cards, links] = [[], []] as object[][];
  for (const association of visible.filter((each) => !empty.includes(each))) {
    const link = linkOf(ctx, resource, record, association);
    if (cards.length >= MAX_CARDS && link.href)
      links.push({
        ...link,
        add: association.kind === 'hasMany' ? await newChildLink(ctx, resource, record, association) : undefined,
      });
    else cards.push(await cardOf(ctx, resource, record, association));
  }
  const rowless = [];
  for (const association of empty) {
    const add = await newChildLink(ctx, resource, record, association);
    rowless.push({ label: resource.relationLabel(association.name), add });
  }
  return { cards, links, empty: rowless };
}
