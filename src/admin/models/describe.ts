import { type Model, Op } from 'sequelize';
import { keyText } from '../../db/sequelize/keys';
import { groupBy } from '../../support/collections';
import type { ArchiveRows } from '../choices/sources';
import type { RequestContext } from '../http/request-context';
import { formatDay, inSentence } from '../words';
import { detailsOf, MAX_ANCESTORS } from './details';
import { isShortText, isTextual, type ResourceField } from './fields';
import { idOf } from './keys';
import { nameLinks, referencedBy } from './link-names';
import type { Resource } from './resource';
import { keyOrder } from './rows';

export const SEPARATOR = ' · ';
const MAX_NAMESAKES = 200;

export interface Description {
  /** The record's name. A link's is the names of its ends. */
  name: string;
  /** What tells it from its namesakes, as in "Pottery · position 2". It is absent where the name is enough. */
  detail?: string;
  /** The name and the detail in one line. */
  text: string;
}

export interface DescribeOptions {
  /** Names the parent even where the name is enough: the usual parent, or the one that this foreign key references. */
  parent?: boolean | ResourceField;
  /** Names the parent of all the records once it tells any of them apart, so that siblings in a list read alike. */
  uniform?: boolean;
  /** Also looks for namesakes in the rest of the table. That may scan it, so it suits pages about a few records. */
  wholeTable?: boolean;
  /** The archive that holds the records. Their foreign keys mean nothing in this database. */
  archive?: ArchiveRows;
}

/** Where a record stands in a description. At depth 0 it is the record described, and above that an ancestor. */
interface Ancestry {
  depth: number;
  /** A record below it can show an ID, which the ancestor's would be mistaken for. */
  childHasId: boolean;
}

type Detail = (record: Model) => string | undefined;

/** The words that precede a position or a date in a description. */
export function captionOf({ label }: ResourceField): string {
  return inSentence(label).replace(/^created at$/, 'created');
}

function valueDetail({ clock }: RequestContext, field: ResourceField): Detail {
  return (record) => {
    const value: unknown = record.getDataValue(field.name);
    if (value == null) return undefined;
    if (field.kind === 'integer') return `${captionOf(field)} ${String(value)}`;
    const date = new Date(value as Date | string);
    if (Number.isNaN(date.getTime())) return undefined;
    return `${captionOf(field)} ${field.kind === 'date' ? formatDay(date) : clock.format(date)}`;
  };
}

/** Times that are seconds apart say nothing to a reader, even if a new minute began between them. */
function areSecondsApart({ name, kind }: ResourceField, records: Model[]): boolean {
  const times = records.map((record) => Number(record.getDataValue(name) ?? NaN));
  return kind === 'datetime' && Math.max(...times) - Math.min(...times) < 60_000;
}

/** Like `referencedBy`, within an archive, which finds rows only by their primary key. */
async function referencedIn({ site }: RequestContext, archive: ArchiveRows, field: ResourceField, records: Model[]) {
  const { model, attribute } = field.reference!;
  const resource = site.resource(model);
  if (resource.keyFields.length !== 1 || resource.keyFields[0].name !== attribute) return undefined;
  const keyOf = (record: Model) => record.getDataValue(field.name) as string | number | null;
  const rows = await archive.rows(resource, [...new Set(records.flatMap((record) => keyOf(record) ?? []))]);
  const byKey = new Map(rows.map((row) => [keyText(row.getDataValue(attribute)), row]));
  return {
    resource,
    rows,
    rowOf: (record: Model) => (keyOf(record) == null ? undefined : byKey.get(keyText(keyOf(record)))),
  };
}

async function parentDetail(
  ctx: RequestContext,
  field: ResourceField,
  records: Model[],
  { depth, childHasId }: Ancestry,
  archive?: ArchiveRows,
) {
  const parents = await ctx.orElse(undefined, () =>
    archive ? referencedIn(ctx, archive, field, records) : referencedBy(ctx, field, records),
  );
  const describe =
    parents && (await tellApart(ctx, parents.resource, parents.rows, { archive }, { depth: depth + 1, childHasId }));
  return (record: Model) => {
    const row = parents?.rowOf(record);
    return row && describe?.(row).text;
  };
}

async function tellApart(
  ctx: RequestContext,
  resource: Resource,
  records: Model[],
  { parent, uniform, archive }: DescribeOptions,
  { depth, childHasId }: Ancestry,
): Promise<(record: Model) => Description> {
  if (!archive) await ctx.orElse(undefined, () => nameLinks(ctx, resource, records));
  // A row may be given as several instances, and is no namesake of itself.
  const identity = (record: Model) => (resource.addressable ? idOf(resource, record) : record);
  const rows = [...new Map(records.map((record) => [identity(record), record])).values()];
  const parts = new Map(rows.map((row) => [identity(row), [resource.nameOf(row)]]));
  const partsOf = (record: Model) => parts.get(identity(record)) ?? [resource.nameOf(record)];
  const namesakes = () =>
    [...groupBy(rows, (row) => partsOf(row).join(SEPARATOR)).values()].filter(({ length }) => length > 1);
  const append = (group: Model[], detail: Detail) => {
    for (const row of group) partsOf(row).push(...[detail(row) ?? []].flat());
  };
  const differs = (group: Model[], detail: Detail) => new Set(group.map(detail)).size > 1;
  const appendWhereItDiffers = (detail: Detail, groups = namesakes()) => {
    for (const group of groups) if (differs(group, detail)) append(group, detail);
  };

  if (parent || namesakes().length > 0) {
    const details = detailsOf(ctx.site, resource);
    const hasId = resource.addressable && !resource.isLink;
    const ancestry = { depth, childHasId: childHasId || hasId };
    const field = typeof parent === 'object' ? parent : details.parent;
    if (field && depth < MAX_ANCESTORS) {
      // A link's name has its parent's name already.
      if (parent && !resource.isLink) append(rows, await parentDetail(ctx, field, rows, ancestry, archive));
      else if (uniform && !resource.isLink) {
        const detail = await parentDetail(ctx, field, rows, ancestry, archive);
        if (namesakes().some((group) => differs(group, detail))) append(rows, detail);
      } else appendWhereItDiffers(await parentDetail(ctx, field, namesakes().flat(), ancestry, archive));
    }
    for (const each of [details.position ?? [], details.dates].flat()) {
      const groups = namesakes().filter((group) => !areSecondsApart(each, group));
      appendWhereItDiffers(valueDetail(ctx, each), groups);
    }
    const caption = depth === 0 ? 'ID' : `${resource.noun} ID`;
    if (hasId && !childHasId) appendWhereItDiffers((row) => `${caption} ${idOf(resource, row)}`);
  }
  return (record) => {
    const [name, ...rest] = partsOf(record);
    return { name, detail: rest.join(SEPARATOR) || undefined, text: [name, ...rest].join(SEPARATOR) };
  };
}

/** The readable rows that may have the name of one of these records. */
export async function findNamesakes(
  { access }: RequestContext,
  resource: Resource,
  records: Model[],
): Promise<Model[]> {
  const fields = resource.naming.filter((field) => isTextual(field) || isShortText(field));
  if (fields.length === 0 || records.length === 0 || !resource.addressable) return [];
  const conditions = fields.map(({ name }) => {
    const values = [...new Set(records.map((record): unknown => record.getDataValue(name)))];
    const empty = values.includes(null) ? [{ [name]: null }] : [];
    return { [Op.or]: [{ [name]: { [Op.in]: values.filter((value) => value != null) } }, ...empty] };
  });
  const order = keyOrder(resource, 'DESC');
  return access.find(resource, { where: { [Op.and]: conditions }, order, limit: MAX_NAMESAKES });
}

/**
 * Describes records of one model. Copies often have their source's name, so namesakes get whichever of their parent,
 * position and date differ, or else their key. The number of queries doesn't depend on the number of records, and a
 * description has no hidden attribute and no row that the actor may not read.
 */
export async function describeRecords(
  ctx: RequestContext,
  resource: Resource,
  records: Model[],
  options: DescribeOptions = {},
): Promise<(record: Model) => Description> {
  const others = options.wholeTable ? await ctx.orElse([], () => findNamesakes(ctx, resource, records)) : [];
  return tellApart(ctx, resource, [...others, ...records], options, { depth: 0, childHasId: false });
}

/** Describes rows of several models, in the order given. */
export async function describeMixed(
  ctx: RequestContext,
  items: { resource: Resource; row: Model }[],
  options?: DescribeOptions,
): Promise<Description[]> {
  const describers = new Map<Resource, (record: Model) => Description>();
  for (const [resource, group] of groupBy(items, (item) => item.resource)) {
    describers.set(
      resource,
      await describeRecords(
        ctx,
        resource,
        group.map(({ row }) => row),
        options,
      ),
    );
  }
  return items.map(({ resource, row }) => describers.get(resource)!(row));
}

/** A description with only the name in quotes, as in "“Slides” · Opening". */
export const quoted = ({ name, detail }: Description): string => `“${name}”${detail ? SEPARATOR + detail : ''}`;

/** Describes the record that a page is about, so that it can't be mistaken for any other of its table. */
export async function describeRecord(ctx: RequestContext, resource: Resource, record: Model): Promise<Description> {
  return (await describeRecords(ctx, resource, [record], { wholeTable: true }))(record);
}
