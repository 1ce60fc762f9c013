import { type Model, type Order, type WhereOptions } from 'sequelize';
import { keyText } from '../../db/sequelize/keys';
import { managedAttributes } from '../../db/sequelize/metadata';
import { allOf } from '../../db/sequelize/where';
import { mayChooseAmong } from '../access/relations';
import { fieldName, type FormBody } from '../http/body';
import type { RequestContext } from '../http/request-context';
import { describeRecords } from '../models/describe';
import { describedSearchWhere } from '../models/described-search';
import type { ResourceField } from '../models/fields';
import { idOf, keyValue } from '../models/keys';
import type { Resource } from '../models/resource';
import { keyOrder } from '../models/rows';
import { searchWhere } from '../models/search';

/** A table of up to this many rows is offered whole. A larger one gets a search box. */
const WHOLE_TABLE = 50;
const MATCHES = 20;

export interface Choice {
  value: string;
  label: string;
}

export interface Finder {
  name: string;
  label: string;
  text: string;
  status: string;
}

interface Among {
  scope?: WhereOptions;
  /** The foreign key to the parent that the options name, if it is not the usual one. */
  parent?: ResourceField;
}

export function byLabel(first: Choice, second: Choice): number {
  return first.label.localeCompare(second.label, 'en', { numeric: true });
}

/** Orders by age. A generated integer key says as much as `createdAt`, and has an index. */
function byAge(target: Resource, direction: 'ASC' | 'DESC'): Order {
  const isSerial = target.keyFields.some(({ kind, automatic }) => kind === 'integer' && automatic);
  const created = isSerial ? undefined : target.field(managedAttributes(target.model).createdAt ?? '');
  return [...(created ? [[created.name, direction] as [string, string]] : []), ...keyOrder(target, direction)];
}

/** Of too many matches, the newest and the oldest are offered: an original is older than all its copies. */
async function findMatches(ctx: RequestContext, target: Resource, text: string, { scope, parent }: Among) {
  const page = (where: WhereOptions | undefined, direction: 'ASC' | 'DESC', limit: number) =>
    ctx.access.page(target, { where: allOf(scope, where), order: byAge(target, direction), limit });
  const described = await describedSearchWhere(ctx, target, text, parent);
  const newest = await page(described, 'DESC', MATCHES);
  const named = await page(searchWhere(target, text), 'DESC', MATCHES);
  const isByParent = named.rows.length < newest.rows.length;
  if (!newest.hasNext && !newest.cutShort) {
    return { rows: newest.rows, isByParent, status: `${target.count(newest.rows.length)} found.` };
  }
  const oldest = await page(described, 'ASC', MATCHES / 2);
  // Many rows that match only through their parent must not crowd out the few that match by their own name.
  const offered = [...(named.hasNext ? [] : named.rows), ...newest.rows.slice(0, MATCHES / 2), ...oldest.rows];
  const rows = [...new Map(offered.map((row) => [target.addressable ? idOf(target, row) : row, row])).values()];
  return { rows, isByParent, status: 'The newest and the oldest matches. Type more to narrow them.' };
}

/**
 * The rows to offer for one field or relation: all of a small table, or what the form's search box finds.
 * `isByParent` says that the options should name their parents, because some match only through those.
 */
export async function findCandidates(
  ctx: RequestContext,
  form: FormBody,
  name: string,
  target: Resource,
  among: Among = {},
) {
  const finderName = fieldName('find', name);
  const text = (form.get(finderName) ?? '').replaceAll('\0', '').trim().slice(0, 200);
  const finderWith = (status: string): Finder => ({ name: finderName, label: `Search ${target.nouns}`, text, status });
  if (text) {
    const { status, ...found } = await findMatches(ctx, target, text, among);
    return { ...found, finder: finderWith(status) };
  }
  // Order by key, since the name may have no index. The callers sort the few results by name.
  const page = await ctx.access.page(target, {
    where: among.scope,
    order: keyOrder(target, 'DESC'),
    limit: WHOLE_TABLE,
  });
  if (!page.hasNext && !page.cutShort) return { rows: page.rows, isByParent: false, finder: undefined };
  const finder = finderWith(`Only the latest are offered. Search to find other ${target.nouns}.`);
  return { rows: page.rows.slice(0, MATCHES), isByParent: false, finder };
}

/** The options of a foreign key's picker. They always include `held`: the chosen value and the stored one. */
export async function referenceChoices(ctx: RequestContext, form: FormBody, field: ResourceField, held: string[]) {
  const { model, attribute } = field.reference!;
  const target = ctx.site.resource(model);
  const valueOf = (row: Model) => keyText(row.getDataValue(attribute));
  const texts = [...new Set(held)].filter(Boolean);
  const known = await ctx.access.byValues(
    target,
    attribute,
    texts.map((text) => keyValue(field, text)),
  );
  const { rows, finder, isByParent } = (await mayChooseAmong(ctx, { model, attribute }))
    ? await findCandidates(ctx, form, field.name, target)
    : { rows: [], finder: undefined, isByParent: false };
  const others = rows.filter((row) => row.getDataValue(attribute) != null && !texts.includes(valueOf(row)));

  const describe = await describeRecords(ctx, target, [...known.values(), ...others], { parent: isByParent });
  const kept = texts.map((value) => ({
    value,
    label: known.has(value) ? describe(known.get(value)!).text : 'Not shown',
  }));
  const fresh = others.map((row) => ({ value: valueOf(row), label: describe(row).text })).sort(byLabel);
  return { choices: finder ? [...kept, ...fresh] : [...kept, ...fresh].sort(byLabel), finder };
}
