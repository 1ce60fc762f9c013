import { Op, type WhereOptions } from 'sequelize';
import { managedAttributes } from '../../db/sequelize/metadata';
import { mayChooseAmong } from '../access/relations';
import type { Choice } from '../forms/pickers';
import { choicesOf } from '../forms/values';
import { fieldName } from '../http/body';
import { HttpError } from '../http/errors';
import type { RequestContext } from '../http/request-context';
import type { ResourceField } from '../models/fields';
import { keyValue } from '../models/keys';
import type { Resource } from '../models/resource';
import { formatDay } from '../words';
import { readDay } from './days';

/** A filter that is set. */
export interface Filter {
  field: ResourceField;
  /** The filter's query parameters. */
  query: Record<string, string | undefined>;
  /** The filter's value, for display. */
  text: string;
  where: WhereOptions;
}

export interface Filters {
  /** The enums, booleans and parents. */
  fields: ResourceField[];
  dates: ResourceField[];
  active: Filter[];
}

export const NONE = 'None';

export function valueName(field: ResourceField): string {
  return fieldName('is', field.name);
}

export function noneName(field: ResourceField): string {
  return fieldName('no', field.name);
}

async function isOffered(ctx: RequestContext, { kind, reference }: ResourceField): Promise<boolean> {
  return reference ? mayChooseAmong(ctx, reference) : kind === 'enum' || kind === 'boolean';
}

/** Filtering by an unreadable parent finds no rows, exactly as if that parent didn't exist. */
async function byParent({ site, access }: RequestContext, field: ResourceField, text: string) {
  const { model, attribute } = field.reference!;
  const [parent, key] = [site.resource(model), keyValue(field, text)];
  const [row] = (await access.byValues(parent, attribute, [key])).values();
  return { text: row ? parent.nameOf(row) : 'Not shown', where: { [field.name]: { [Op.in]: row ? [key] : [] } } };
}

function byChoice(field: ResourceField, text: string, choices: Choice[]) {
  const choice = choices.find(({ value }) => value === text);
  if (choice) return { text: choice.label, where: { [field.name]: keyValue(field, text) } as WhereOptions };
  throw HttpError.badRequest(`${field.label} must be one of: ${choices.map(({ value }) => value).join(', ')}.`);
}

async function readValue(ctx: RequestContext, field: ResourceField): Promise<Filter | undefined> {
  if (ctx.query.get(noneName(field))) {
    return { field, query: { [noneName(field)]: '1' }, text: NONE, where: { [field.name]: null } };
  }
  const text = ctx.query.get(valueName(field));
  if (!text) return undefined;
  const match = field.reference ? await byParent(ctx, field, text) : byChoice(field, text, choicesOf(field));
  return { field, query: { [valueName(field)]: text }, ...match };
}

/** The range includes both days. Timestamps are compared by their day in the actor's zone, as the list shows them. */
function readRange(
  { query, timeZone }: RequestContext,
  resource: Resource,
  dates: ResourceField[],
): Filter | undefined {
  const [date, from, to] = ['date', 'from', 'to'].map((name) => query.get(name)?.trim() || undefined);
  if (!from && !to) return undefined;
  const field = date === undefined ? dates[0] : dates.find(({ name }) => name === date);
  if (!field) throw unknownFilter(resource);
  const [first, last] = [readDay(from, 'Z'), readDay(to, 'Z')];
  const bounds =
    field.kind === 'date'
      ? { ...(from && { [Op.gte]: from }), ...(to && { [Op.lte]: to }) }
      : { ...(from && { [Op.gte]: readDay(from, timeZone) }), ...(to && { [Op.lt]: readDay(to, timeZone, 1) }) };
  const text = [first && `from ${formatDay(first)}`, last && `until ${formatDay(last)}`].filter(Boolean).join(' ');
  return { field, query: { date: field.name, from, to }, text, where: { [field.name]: bounds } };
}

/** Hidden and unknown attributes get the same error, so that it doesn't reveal which attributes exist. */
function unknownFilter(resource: Resource): HttpError {
  return HttpError.badRequest(`${resource.plural} can’t be filtered by that.`);
}

/** A list's available and active filters. In a list of related rows, `owner` is the foreign key they all share. */
export async function readFilters(ctx: RequestContext, resource: Resource, owner?: string): Promise<Filters> {
  const fixed = await ctx.access.fixedValues(resource);
  const varying = resource.fields.filter(({ name }) => name !== owner && !Object.hasOwn(fixed, name));
  const fields = [];
  for (const field of varying) if (await isOffered(ctx, field)) fields.push(field);
  // The list never shows soft-deleted rows, so `deletedAt` is no use as a filter.
  const { deletedAt } = managedAttributes(resource.model);
  const dates = varying.filter(({ kind, name }) => (kind === 'date' || kind === 'datetime') && name !== deletedAt);

  const known = fields.flatMap((field) => [valueName(field), noneName(field)]);
  const names = [...ctx.query.keys()];
  if (names.some((name) => /^(is|no)\./.test(name) && !known.includes(name))) throw unknownFilter(resource);

  const active = [];
  for (const field of fields) active.push(await readValue(ctx, field));
  active.push(readRange(ctx, resource, dates));
  return { fields, dates, active: active.filter((filter) => filter !== undefined) };
}
