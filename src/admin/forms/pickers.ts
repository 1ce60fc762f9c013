import { type Model, Op, type Order, type WhereOptions } from 'sequelize';
import { keyText } from '../../db/sequelize/keys';
import { mayChooseAmong } from '../access/relations';
import { fieldName, type FormBody } from '../http/body';
import type { RequestContext } from '../http/request-context';
import { distinctNames } from '../models/display';
import type { ResourceField } from '../models/fields';
import { keyValue } from '../models/keys';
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

export function byLabel(first: Choice, second: Choice): number {
  return first.label.localeCompare(second.label, 'en', { numeric: true });
}

/** The rows to offer for one field or relation: all of a small table, or what the form's search box finds. */
export async function findCandidates(
  ctx: RequestContext,
  form: FormBody,
  name: string,
  target: Resource,
  scope?: WhereOptions,
) {
  const finderName = fieldName('find', name);
  const text = (form.get(finderName) ?? '').replaceAll('\0', '').trim().slice(0, 200);
  const where = { [Op.and]: [scope ?? {}, searchWhere(target, text) ?? {}] };
  // Order by key, since the name may have no index. The callers sort the few results by name.
  const order: Order = keyOrder(target, 'DESC');
  const page = await ctx.access.page(target, { where, order, limit: text ? MATCHES : WHOLE_TABLE });
  const more = page.hasNext || page.cutShort;
  if (!text && !more) return { rows: page.rows, finder: undefined };

  const rows = page.rows.slice(0, MATCHES);
  const found = more
    ? `The first ${rows.length} matches. Type more to narrow them.`
    : `${target.count(rows.length)} found.`;
  const status = text ? found : `Only the latest are offered. Search to find other ${target.nouns}.`;
  const finder: Finder = { name: finderName, label: `Search ${target.nouns}`, text, status };
  return { rows, finder };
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
  const { rows, finder } = (await mayChooseAmong(ctx, { model, attribute }))
    ? await findCandidates(ctx, form, field.name, target)
    : { rows: [], finder: undefined };
  const others = rows.filter((row) => row.getDataValue(attribute) != null && !texts.includes(valueOf(row)));

  const nameOf = await distinctNames(ctx, target, [...known.values(), ...others]);
  const kept = texts.map((value) => ({ value, label: known.has(value) ? nameOf(known.get(value)!) : 'Not shown' }));
  const fresh = others.map((row) => ({ value: valueOf(row), label: nameOf(row) })).sort(byLabel);
  return { choices: finder ? [...kept, ...fresh] : [...kept, ...fresh].sort(byLabel), finder };
}
