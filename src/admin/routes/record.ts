import type { Model } from 'sequelize';
import type { Lineage } from '../../index';
import { formatTotal } from '../access/access';
import { mayAskToExport } from '../access/archives';
import { maySeeRelation } from '../access/relations';
import { cardsOf } from '../attachments/stored';
import { isTyped } from '../forms/slots';
import type { RequestContext } from '../http/request-context';
import { readableRows } from '../messages/notes';
import { crumbsOf, distinctNames, linkTo, showRows, UNREADABLE } from '../models/display';
import type { Resource } from '../models/resource';
import { relatedOrder } from '../models/rows';
import { noticeOf } from './notices';

const RELATED_SHOWN = 8;
const COPIES_SHOWN = 20;

async function relatedOf(ctx: RequestContext, resource: Resource, record: Model) {
  const { site, access, urls } = ctx;
  const groups = [];
  for (const association of resource.relations) {
    if (!(await maySeeRelation(ctx, association))) continue;
    const target = site.resource(association.target.model.name);
    const query = {
      where: await access.related(association, record),
      order: relatedOrder(resource, association, target),
      limit: RELATED_SHOWN,
    };
    const label = resource.relationLabel(association.name);
    const page = await ctx.orElse(undefined, () => access.pageWithTotal(target, query));
    if (!page) {
      groups.push({ label, total: '?', rows: [UNREADABLE], more: false });
      continue;
    }
    const { rows, total } = page;
    groups.push({
      label,
      total: formatTotal(total),
      rows: rows.map((row) => linkTo(ctx, target, row)),
      more: total.more || total.count > rows.length,
      href: target.listed ? urls.record(resource, record, 'related', association.name) : undefined,
    });
  }
  return groups;
}

async function lineageOf(ctx: RequestContext, resource: Resource, record: Model) {
  const { cloner } = ctx.site;
  if (!cloner.audit) return undefined;
  const source = await cloner.copiedFrom(record);
  const copies = await cloner.copiesOf(record, { limit: COPIES_SHOWN + 1 });
  const relatives = source ? [source, ...copies] : copies;
  const rowOf = await readableRows(ctx, relatives);
  const rows = relatives.flatMap(({ model, key }) => rowOf(model, key) ?? []);
  const nameOf = await distinctNames(ctx, resource, [record, ...rows]);
  const show = ({ model, key }: Lineage) => {
    const row = rowOf(model, key);
    return row ? { ...linkTo(ctx, resource, row), text: nameOf(row) } : [];
  };
  const shown = copies.flatMap(show);
  return {
    isCopy: source !== null,
    source: source && [show(source)].flat()[0],
    copies: shown.slice(0, COPIES_SHOWN),
    more: shown.length > COPIES_SHOWN,
  };
}

export async function showRecord(ctx: RequestContext): Promise<void> {
  const { access, urls } = ctx;
  const { resource, record } = await ctx.record();
  const fields = resource.fields.filter(isTyped).sort((a, b) => Number(a.automatic) - Number(b.automatic));
  const [values] = await showRows(ctx, fields, [record], 20_000);
  const files = [];
  for (const field of resource.fields.filter((field) => !isTyped(field))) {
    files.push({ label: field.label, cards: await cardsOf(ctx, resource, record, field) });
  }
  const hrefIf = (allowed: boolean, page: string) => (allowed ? urls.record(resource, record, page) : undefined);

  await ctx.render('record', {
    ...crumbsOf(ctx, resource),
    title: resource.nameOf(record),
    notice: noticeOf(ctx, resource),
    values: fields.map((field, index) => ({ label: field.label, value: values[index] })),
    files,
    related: await relatedOf(ctx, resource, record),
    lineage: await lineageOf(ctx, resource, record),
    duplicateHref: hrefIf(await access.canDuplicate(resource, record), 'duplicate'),
    exportHref: hrefIf(mayAskToExport(ctx, resource), 'export'),
    editHref: hrefIf(await access.can('update', resource, record), 'edit'),
    deleteHref: hrefIf(await access.can('delete', resource, record), 'delete'),
  });
}
