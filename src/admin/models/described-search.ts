import { Op, type WhereOptions } from 'sequelize';
import { managedAttributes } from '../../db/sequelize/metadata';
import { subquery } from '../../db/sequelize/sql';
import { allOf } from '../../db/sequelize/where';
import { parseInstant, toDate } from '../../support/instants';
import { BadValue } from '../forms/bad-value';
import { plainDay } from '../forms/typed-dates';
import { isDay } from '../forms/values';
import type { RequestContext } from '../http/request-context';
import { captionOf, SEPARATOR } from './describe';
import { type Details, detailsOf, MAX_ANCESTORS } from './details';
import { isSortable, type ResourceField } from './fields';
import { keyValue, parseId } from './keys';
import { whereKeys } from './relations';
import type { Resource } from './resource';
import { keyOrder } from './rows';
import { searchWhere } from './search';

/** Where parents must be checked one by one, a search looks under at most this many of those that match. */
const MAX_CHECKED_PARENTS = 1000;
const MOMENT = String.raw`\d\d? [a-z]{3,9} \d{4}(?:,? \d\d:\d\d)?`;

/** A word of a search, or a phrase such as "position 2" or "created 4 Jan 2027, 09:30". */
interface Term {
  text: string;
  caption?: string;
  value?: string;
}

/** The searched model or one of its ancestors. */
interface Level extends Details {
  resource: Resource;
  fields: ResourceField[];
}

function levelOf({ site }: RequestContext, resource: Resource, isParent: boolean): Level {
  const naming = resource.naming.filter(isSortable);
  // A parent is found only by the name that the description shows.
  const fields = isParent && naming.length > 0 ? naming : [...new Set([...naming, ...resource.searchFields])];
  return { ...detailsOf(site, resource), resource, fields };
}

function ancestry(ctx: RequestContext, resource: Resource, parent?: ResourceField): Level[] {
  const levels = [{ ...levelOf(ctx, resource, false), ...(parent && { parent }) }];
  while (levels.length <= MAX_ANCESTORS) {
    const field = levels.at(-1)!.parent;
    if (!field) break;
    const owner = ctx.site.resource(field.reference!.model);
    // PostgreSQL refuses to compare keys of different kinds.
    if ((owner.field(field.reference!.attribute) ?? field).kind !== field.kind) break;
    levels.push(levelOf(ctx, owner, true));
  }
  return levels;
}

function termsOf(search: string, levels: Level[]): Term[] {
  const captions = (fields: ResourceField[]) =>
    fields.map((field) => captionOf(field).replace(/[\\^$.*+?()[\]{}|]/g, '\\$&'));
  const dates = captions(levels.flatMap((level) => level.dates)).join('|');
  const numbers = ['ID', ...captions(levels.flatMap(({ position }) => position ?? []))].join('|');
  const pattern = new RegExp(`(?:(?:${dates}) )?(${MOMENT})(?!\\S)|(${numbers}) (\\S+)|\\S+`, 'gi');
  const words = search.split(/\s+/).filter((word) => word && word !== SEPARATOR.trim());
  return [...words.join(' ').matchAll(pattern)].map(([text, moment, caption, value]) => ({
    text,
    caption: caption?.toLowerCase(),
    value: moment ?? value,
  }));
}

/** Matches the day, or the minute, that a description would show as `text`. */
function whereShownAs({ timeZone }: RequestContext, { name, kind }: ResourceField, text: string): WhereOptions[] {
  const [, typed, time] = /^(.*?)(?:,? (\d\d:\d\d))?$/.exec(text)!;
  let day: string;
  try {
    day = plainDay(typed);
  } catch (error) {
    if (error instanceof BadValue) return [];
    throw error;
  }
  if (!isDay(day)) return [];
  if (kind === 'date') return time ? [] : [{ [name]: day }];
  const [first, last] = [time ?? '00:00', time ?? '23:59'].map((each) => parseInstant(`${day}T${each}`, timeZone));
  if (!first || !last) return [];
  return [{ [name]: { [Op.gte]: toDate(first), [Op.lt]: new Date(+toDate(last) + 60_000) } }];
}

/** The conditions, of which one is enough, that a row's own part of its description has the term. */
function ownMatches(ctx: RequestContext, { resource, fields, position, dates }: Level, term: Term): WhereOptions[] {
  const { text, caption, value } = term;
  const matches = [searchWhere(resource, text, fields)!];
  // A record without a name is shown as "Invoice 7".
  const isUnnamed = resource.naming.length === 0 && !resource.options.recordName;
  if (isUnnamed && resource.label.toLowerCase().split(' ').includes(text.toLowerCase())) {
    matches.push(resource.model.sequelize!.literal('1 = 1'));
  }
  if (value === undefined) return matches;
  if (caption === undefined) return [...matches, ...dates.flatMap((field) => whereShownAs(ctx, field, value))];
  const key = caption === 'id' && resource.addressable ? parseId(resource, value) : undefined;
  const place = position && caption === captionOf(position).toLowerCase() ? keyValue(position, value) : undefined;
  return [...matches, ...(key ? [key as WhereOptions] : []), ...(place == null ? [] : [{ [position!.name]: place }])];
}

/** The condition for the parents that the actor may read, at least among those that are `wanted`. */
async function whereReadable({ access }: RequestContext, resource: Resource, key: string, wanted: WhereOptions) {
  const { model } = resource;
  if (await access.readsAllInScope(resource)) {
    const { deletedAt } = managedAttributes(model);
    return access.within(
      resource,
      deletedAt ? { [deletedAt]: model.getAttributes()[deletedAt].defaultValue ?? null } : {},
    );
  }
  const query = { where: wanted, order: keyOrder(resource, 'DESC'), limit: MAX_CHECKED_PARENTS };
  const rows = await access.find(resource, query);
  return whereKeys(
    model,
    key,
    rows.map((row): unknown => row.getDataValue(key)),
  );
}

/** For each term, the condition that it occurs in the description of a row of the first level. */
async function conditionsOf(ctx: RequestContext, [level, ...above]: Level[], terms: Term[]): Promise<WhereOptions[]> {
  const matches = terms.map((term) => ownMatches(ctx, level, term));
  if (above.length > 0 && (await ctx.access.can('read', above[0].resource))) {
    const [{ resource }, { name, reference }] = [above[0], level.parent!];
    const inherited = await conditionsOf(ctx, above, terms);
    const readable = await whereReadable(ctx, resource, reference!.attribute, { [Op.or]: inherited });
    inherited.forEach((where, index) => {
      const keys = subquery(resource.model, reference!.attribute, allOf(readable, where));
      matches[index].push({ [name]: { [Op.in]: keys } });
    });
  }
  return matches.map((options) => ({ [Op.or]: options }));
}

/**
 * The condition that every word of a search occurs in what `describeRecords` may say of a row. A parent that the actor
 * may not read matches nothing, so a search reveals no more than a description does.
 */
export async function describedSearchWhere(
  ctx: RequestContext,
  resource: Resource,
  search: string,
  parent?: ResourceField,
): Promise<WhereOptions> {
  const levels = ancestry(ctx, resource, parent);
  const terms = termsOf(search, levels);
  return terms.length > 0 ? { [Op.and]: await conditionsOf(ctx, levels, terms) } : {};
}
