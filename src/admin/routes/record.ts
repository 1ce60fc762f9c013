import type { Model } from 'sequelize';
import type { Lineage } from '../../index';
import { mayAskToExport } from '../access/archives';
import { cardsOf } from '../attachments/stored';
import { isTyped } from '../forms/slots';
import type { RequestContext } from '../http/request-context';
import { readableRows } from '../messages/notes';
import { crumbsOf, linksTo, showRows } from '../models/display';
import { idOfKey } from '../models/keys';
import type { Resource } from '../models/resource';
import { linkedCopies, linkToSource } from '../refresh/copies-cards';
import { noticeOf } from './notices';
import { relatedOf } from './related';

const COPIES_SHOWN = 20;

/** `linked` has the ids of the copies that the page lists as linked ones. */
async function lineageOf(ctx: RequestContext, resource: Resource, record: Model, linked: string[] = []) {
  const { cloner } = ctx.site;
  if (!cloner.audit) return undefined;
  const source = await cloner.copiedFrom(record);
  const copies = await cloner.copiesOf(record, { limit: COPIES_SHOWN + 1 });
  const relatives = source ? [source, ...copies] : copies;
  const rowOf = await readableRows(ctx, relatives);
  const rows = relatives.flatMap(({ model, key }) => rowOf(model, key) ?? []);
  const link = await linksTo(ctx, resource, [record, ...rows]);
  const show = ({ model, key }: Lineage) => {
    const row = rowOf(model, key);
    return row ? link(row) : [];
  };
  const isListed = ({ key }: Lineage) => linked.includes(idOfKey(resource, key));
  const shown = copies.flatMap(show);
  return {
    isCopy: source !== null,
    source: source && [show(source)].flat()[0],
    copies: copies
      .filter((copy) => !isListed(copy))
      .flatMap(show)
      .slice(0, COPIES_SHOWN),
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
  const linked = await linkedCopies(ctx, resource, record);
  const hrefIf = (allowed: boolean, page: string) => (allowed ? urls.record(resource, record, page) : undefined);

  await ctx.render('record', {
    ...crumbsOf(ctx, resource),
    title: resource.nameOf(record),
    notice: noticeOf(ctx, resource),
    values: fields.map((field, index) => ({ label: field.label, value: values[index] })),
    files,
    related: await relatedOf(ctx, resource, record),
    lineage: await lineageOf(
      ctx,
      resource,
      record,
      linked?.lines.map(({ id }) => id),
    ),
    linkedSource: await linkToSource(ctx, resource, record),
    linkedCopies: linked,
    duplicateHref: hrefIf(await access.canDuplicate(resource, record), 'duplicate'),
    exportHref: hrefIf(mayAskToExport(ctx, resource), 'export'),
    editHref: hrefIf(await access.can('update', resource, record), 'edit'),
    deleteHref: hrefIf(await access.can('delete', resource, record), 'delete'),
  });
}
