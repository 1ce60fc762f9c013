import { inputId } from '../forms/inputs';
import { referenceChoices } from '../forms/pickers';
import { choicesOf } from '../forms/values';
import { FormBody } from '../http/body';
import type { RequestContext } from '../http/request-context';
import { withQuery } from '../http/urls';
import type { ResourceField } from '../models/fields';
import { type Filter, type Filters, NONE, noneName, valueName } from './filters';

type Query = Filter['query'];

/** A list's URL, without the page number. */
export class ListAddress {
  constructor(
    readonly path: string,
    private readonly query: Query,
  ) {}

  /** The URL with these query parameters changed. `undefined` removes a parameter. */
  with(changes: Query = {}): string {
    return withQuery(this.path, { ...this.query, ...changes });
  }

  /** The hidden fields that preserve the current query parameters in a form, except those in `names`. */
  fieldsBut(...names: string[]): [string, string][] {
    return Object.entries(this.query).filter(
      (pair): pair is [string, string] => Boolean(pair[1]) && !names.includes(pair[0]),
    );
  }
}

function without(...filters: Filter[]): Query {
  return Object.fromEntries(filters.flatMap(({ query }) => Object.keys(query).map((name) => [name, undefined])));
}

async function groupOf(ctx: RequestContext, address: ListAddress, field: ResourceField, active: Filter | undefined) {
  const id = `filter-${inputId(field.name)}`;
  const chosen = active?.query[valueName(field)];
  const hrefOf = (query: Query) => address.with({ ...(active && without(active)), ...query });
  // Load parents only when the user opens this picker, to avoid a query per foreign key on every list.
  const choosing = field.reference && ctx.query.get('choose') === field.name;
  const picker = choosing ? await referenceChoices(ctx, new FormBody(ctx.query), field, [chosen ?? '']) : undefined;
  const current = active && chosen ? [{ value: chosen, label: active.text }] : [];
  const choices = field.reference ? (picker?.choices ?? current) : choicesOf(field);
  return {
    id,
    label: field.label,
    links: [
      { label: 'All', href: hrefOf({}), current: !active },
      ...choices.map(({ value, label }) => ({
        label,
        href: hrefOf({ [valueName(field)]: value }),
        current: value === chosen,
      })),
      ...(field.nullable
        ? [{ label: NONE, href: hrefOf({ [noneName(field)]: '1' }), current: active && !chosen }]
        : []),
    ],
    chooseHref: field.reference && !choosing ? `${address.with({ choose: field.name })}#${id}` : undefined,
    finder: picker?.finder && { ...picker.finder, kept: [...address.fieldsBut(), ['choose', field.name]] },
  };
}

/** The view model for `views/partials/filters.ejs` and for the list's line of active filters. */
export async function filterPanel(ctx: RequestContext, address: ListAddress, { fields, dates, active }: Filters) {
  if (fields.length + dates.length === 0) return undefined;
  const groups = [];
  for (const field of fields) {
    groups.push(
      await groupOf(
        ctx,
        address,
        field,
        active.find((filter) => filter.field === field),
      ),
    );
  }
  return {
    path: address.path,
    groups,
    isChoosing: ctx.query.has('choose'),
    dates: dates.map(({ name, label }) => ({ value: name, label })),
    range: active.find(({ query }) => query.date !== undefined)?.query ?? {},
    keptByRange: address.fieldsBut('date', 'from', 'to'),
    active: active.map((filter) => ({
      text: `${filter.field.label}: ${filter.text}`,
      href: address.with(without(filter)),
    })),
    clearHref: address.with(without(...active)),
  };
}
