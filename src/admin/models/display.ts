import type { Model } from 'sequelize';
import { keyText } from '../../db/sequelize/keys';
import { formatBytes } from '../../support/text';
import { filesOf } from '../attachments/stored';
import type { Clock } from '../clock';
import { isDate, isDay } from '../forms/values';
import type { RequestContext } from '../http/request-context';
import { formatDay, shorten } from '../words';
import { bytesToText } from './bytes';
import { withScale } from './decimals';
import { describeRecords } from './describe';
import { choiceLabel, type ResourceField } from './fields';
import { indentJson, jsonOf } from './json';
import { mask } from './masks';
import type { Resource } from './resource';
import { storedJsonOf } from './rows';

/** A value, ready for `views/partials/value.ejs`. */
export interface Shown {
  text: string;
  style?: 'empty' | 'yes' | 'no' | 'badge' | 'code' | 'prose' | 'moment';
  href?: string;
}

const LONGEST_SECRET = 20_000;
const EMPTY: Shown = { text: '—', style: 'empty' };
export const UNREADABLE: Shown = { text: 'Could not be read', style: 'empty' };

export function linkTo(ctx: RequestContext, resource: Resource, record: Model): Shown {
  const href = resource.listed && resource.addressable ? ctx.urls.record(resource, record) : undefined;
  return { text: resource.nameOf(record), href };
}

/** Like `linkTo`, for records that are shown together and so must be told apart. */
export async function linksTo(ctx: RequestContext, resource: Resource, records: Model[]) {
  const describe = await describeRecords(ctx, resource, records);
  return (record: Model): Shown => ({ ...linkTo(ctx, resource, record), text: describe(record).text });
}

/** Masks before truncating, because a truncated URL may lose the "@" that marks its password. */
function excerpt(field: ResourceField, text: string, length: number): string {
  return shorten(field.masked ? mask(text.slice(0, length + LONGEST_SECRET)) : text, length);
}

export function showValue(field: ResourceField, value: unknown, length: number, clock: Clock): Shown {
  if (value == null || value === '') return EMPTY;
  if (typeof value === 'boolean') return value ? { text: 'Yes', style: 'yes' } : { text: 'No', style: 'no' };
  if (Buffer.isBuffer(value) && field.kind === 'bytes')
    return showValue(field, bytesToText(field, value), length, clock);
  if (Buffer.isBuffer(value)) return { text: formatBytes(value.length) };
  if (isDate(value)) return { text: field.kind === 'date' ? formatDay(value) : clock.format(value), style: 'moment' };
  if (typeof value === 'object') return { text: excerpt(field, jsonOf(value), length), style: 'code' };
  const text = excerpt(field, withScale(field, String(value)), length);
  if (field.kind === 'enum') return { text: choiceLabel(field, text), style: 'badge' };
  if (field.kind === 'date' && isDay(text)) return { text: formatDay(new Date(text)), style: 'moment' };
  return { text, style: field.kind === 'longtext' ? 'prose' : undefined };
}

function showAttribute(field: ResourceField, record: Model, length: number, clock: Clock): Shown {
  if (field.file) {
    const names = filesOf(field.file, record).map((file) => file.name);
    return names.length > 0 ? { text: shorten(names.join(', '), length) } : EMPTY;
  }
  const json = field.accessors ? undefined : storedJsonOf(record, field.name);
  if (json !== undefined) return { text: excerpt(field, indentJson(json), length), style: 'code' };
  return showValue(field, record.get(field.name), length, clock);
}

/** One row of values for each record. Foreign keys become names, with one query for each column. */
export async function showRows(
  ctx: RequestContext,
  fields: ResourceField[],
  records: Model[],
  length: number,
): Promise<Shown[][]> {
  const columns: Shown[][] = [];
  for (const field of fields) {
    if (!field.reference) {
      // A getter may fail on one row's value.
      const show = (record: Model) =>
        ctx.orElse(UNREADABLE, async () => showAttribute(field, record, length, ctx.clock));
      columns.push(await Promise.all(records.map(show)));
      continue;
    }
    const target = ctx.site.resource(field.reference.model);
    const values = records.map((record): unknown => record.getDataValue(field.name));
    const { attribute } = field.reference;
    const found = await ctx.orElse(undefined, () => ctx.access.byValues(target, attribute, values));
    const link = await linksTo(ctx, target, [...(found?.values() ?? [])]);
    columns.push(
      values.map((value) => {
        if (value == null) return EMPTY;
        if (!found) return UNREADABLE;
        const row = found.get(keyText(value));
        return row ? link(row) : { text: 'Not shown', style: 'empty' };
      }),
    );
  }
  return records.map((_record, index) => columns.map((column) => column[index]));
}

/** The breadcrumbs for a page about a model or a record. */
export function crumbsOf(ctx: RequestContext, resource: Resource, record?: Model) {
  const list = { label: resource.plural, href: ctx.urls.model(resource) };
  const own = record ? [{ label: resource.nameOf(record), href: ctx.urls.record(resource, record) }] : [];
  return { crumbs: [list, ...own], section: list.href };
}
