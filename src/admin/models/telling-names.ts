import type { Model } from 'sequelize';
import { groupBy } from '../../support/collections';
import { wordsOf } from '../../support/text';
import type { ArchiveRows } from '../choices/sources';
import type { RequestContext } from '../http/request-context';
import { showValue } from './display';
import type { ResourceField } from './fields';
import { referencedBy } from './link-names';
import type { Resource } from './resource';

const LONGEST_VALUE = 60;
const MAX_PARENTS = 2;
/** These dates say when a row was written, and not what it is about. */
const BOOKKEEPING = /^(created|updated|deleted|modified|inserted|last)$/;

const isUnnamed = ({ naming, options, isLink }: Resource) => naming.length === 0 && !options.recordName && !isLink;

/** "Invoice 7" means something to a reader, and "Option cm0c2a90…" doesn't. */
const hasOpaqueKey = ({ keyFields }: Resource) => keyFields.some(({ kind }) => kind !== 'integer');

/** For a model without a name: the visible attribute that says most about a row, which is a date or else a choice. */
export function tellingField(resource: Resource): ResourceField | undefined {
  if (!isUnnamed(resource)) return undefined;
  const own = resource.fields.filter(({ automatic, reference }) => !automatic && !reference);
  const isDate = ({ kind, name }: ResourceField) =>
    (kind === 'date' || kind === 'datetime') && !wordsOf(name).some((word) => BOOKKEEPING.test(word));
  const dates = own.filter(isDate);
  return dates.find(({ nullable }) => !nullable) ?? dates[0] ?? own.find(({ kind }) => kind === 'enum');
}

export function tellingValue({ clock }: RequestContext, field: ResourceField | undefined, record: Model) {
  const value: unknown = field && record.getDataValue(field.name);
  return field && value != null ? showValue(field, value, LONGEST_VALUE, clock).text : undefined;
}

/** The names of the readable rows that the records reference, with one query for each foreign key. */
async function parentNames(ctx: RequestContext, resource: Resource, records: Model[]) {
  const namers: ((record: Model) => string | undefined)[] = [];
  for (const field of resource.fields.filter(({ reference }) => reference)) {
    const target = ctx.site.resource(field.reference!.model);
    const telling = tellingField(target);
    const isShared = records.length > 1 && new Set(records.map((each) => each.getDataValue(field.name))).size === 1;
    if (isShared || target.isLink || (isUnnamed(target) && !telling)) continue;
    const parents = await ctx.orElse(undefined, () => referencedBy(ctx, field, records));
    namers.push((record) => {
      const row = parents?.rowOf(record);
      return row && (telling ? tellingValue(ctx, telling, row) : target.nameOf(row));
    });
    if (namers.length === MAX_PARENTS) break;
  }
  return (record: Model) => namers.map((namer) => namer(record));
}

/**
 * Names records that are listed together. Where the model has no name, a row's date says which one it is, or else its
 * parents do. An opaque key is shown only where nothing else tells the row from the others.
 */
export async function tellingNames(
  ctx: RequestContext,
  resource: Resource,
  records: Model[],
  archive?: ArchiveRows,
): Promise<(record: Model) => string> {
  if (!isUnnamed(resource) || records.length === 0) return (record) => resource.nameOf(record);
  const field = tellingField(resource);
  const isOpaque = hasOpaqueKey(resource);
  // An archive's foreign keys mean other rows in this database.
  const needsParents = !archive && isOpaque && (!field || field.kind === 'enum');
  const parentsOf = needsParents ? await parentNames(ctx, resource, records) : () => [];
  const textOf = (record: Model) => [...parentsOf(record), tellingValue(ctx, field, record)].filter(Boolean).join(', ');
  const alike = groupBy(records, textOf);
  return (record) => {
    const text = textOf(record);
    if (text === '') return resource.nameOf(record);
    return isOpaque && alike.get(text)?.length === 1 ? text : `${resource.nameOf(record)} (${text})`;
  };
}
