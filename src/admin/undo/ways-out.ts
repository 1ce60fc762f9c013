import type { Model } from 'sequelize';
import { mayEditLinks } from '../access/relations';
import { inputId } from '../forms/inputs';
import type { RequestContext } from '../http/request-context';
import { linkTo } from '../models/display';
import { referencedBy } from '../models/link-names';
import { relationsThrough } from '../models/relations';
import type { Resource } from '../models/resource';

/** For each link, the page on which the actor can remove it. The form of the `preferred` model's end comes first. */
export async function placesToUnlink(ctx: RequestContext, pivot: Resource, links: Model[], preferred?: string) {
  const { site, access, urls } = ctx;
  const places = new Map<Model, { href: string; wayOut: string }>();
  const rank = ({ source }: { source: { model: { name: string } } }) => Number(source.model.name !== preferred);
  for (const association of relationsThrough(pivot.model).sort((a, b) => rank(a) - rank(b))) {
    const owner = site.resource(association.source.model.name);
    const field = pivot.ends.find(({ name }) => name === association.through!.key);
    if (!field || !owner.listed || !owner.addressable || owner.hidden.has(association.name)) continue;
    if (!(await mayEditLinks(ctx, owner, association))) continue;
    const open = links.filter((link) => !places.has(link));
    const { rowOf } = await referencedBy(ctx, field, open);
    for (const link of open) {
      const row = rowOf(link);
      if (!row || !(await access.can('update', owner, row))) continue;
      places.set(link, {
        href: `${urls.record(owner, row, 'edit')}#${inputId(association.name)}`,
        wayOut: `Untick it under “${owner.relationLabel(association.name)}” in the ${owner.noun}’s form, and then come back.`,
      });
    }
  }
  for (const link of links.filter((each) => !places.has(each))) {
    const { href } = linkTo(ctx, pivot, link);
    if (href && (await access.can('delete', pivot, link))) {
      places.set(link, { href, wayOut: 'Delete it on its page, and then come back.' });
    }
  }
  return places;
}
