import { Op, type Order, type WhereOptions } from 'sequelize';
import { formatTotal, MAX_CHECKED } from '../access/access';
import { mayAskToExport, mayAskToImport } from '../access/archives';
import { HttpError } from '../http/errors';
import { Origin, type RelationAddress } from '../http/origin';
import type { PageData } from '../http/render';
import type { RequestContext } from '../http/request-context';
import { withQuery } from '../http/urls';
import { filterPanel, ListAddress } from '../lists/filter-panel';
import { readFilters } from '../lists/filters';
import { describeRecords } from '../models/describe';
import { crumbsOf, showRows } from '../models/display';
import { isNumeric, isSortable, type ResourceField } from '../models/fields';
import { idOf } from '../models/keys';
import type { Resource } from '../models/resource';
import { defaultOrder, keyOrder, relatedOrder } from '../models/rows';
import { searchWhere } from '../models/search';
import { noticeOf } from './notices';

const PAGE_SIZE = 25;

function readPage(text: string | null): number {
  if (text === null || text === '') return 1;
  if (/^[1-9]\d{0,6}$/.test(text)) return Number(text);
  throw HttpError.badRequest('The page must be a whole number from 1 to 9,999,999.');
}

/** Parses `title` or `-title`. Hidden and unknown attributes get the same error. */
function readOrder(resource: Resource, sort: string, within?: Within): Order {
  // A whole table is sorted in descending order. Related rows keep the order that the record's page shows.
  if (sort === '') return within?.order ?? defaultOrder(resource, 'DESC');
  const direction = sort.startsWith('-') ? 'DESC' : 'ASC';
  const field = resource.field(sort.replace(/^-/, ''));
  if (!field || !isSortable(field)) throw HttpError.badRequest(`${resource.plural} can’t be sorted by that.`);
  return [[field.name, direction], ...keyOrder(resource, direction).filter(([name]) => name !== field.name)];
}

/** One record's rows in a relation: their condition, their order, and their foreign key to the record. */
interface Within {
  where: WhereOptions;
  order: Order;
  key?: string;
  address: RelationAddress;
}

type ListPage = PageData & { newHref?: string; importHref?: string };

async function renderList(ctx: RequestContext, resource: Resource, path: string, page: ListPage, within?: Within) {
  const { access, query, urls } = ctx;
  const [search, sort, number] = [(query.get('q') ?? '').trim(), query.get('sort') ?? '', readPage(query.get('page'))];
  const filters = await readFilters(ctx, resource, within?.key);
  const address = new ListAddress(
    path,
    // A record's related rows remember the list that led to the record.
    Object.assign({ q: search, sort }, within && ctx.origin.query, ...filters.active.map(({ query }) => query)),
  );
  const conditions = [within?.where, searchWhere(resource, search), ...filters.active.map(({ where }) => where)].filter(
    (condition) => condition !== undefined,
  );
  const where = conditions.length > 0 ? { [Op.and]: conditions } : undefined;
  const offset = (number - 1) * PAGE_SIZE;
  const found = await access.pageWithTotal(resource, {
    where,
    order: readOrder(resource, sort, within),
    offset,
    limit: PAGE_SIZE,
  });

  const pageHref = (to: number) => address.with({ page: to > 1 ? String(to) : undefined });
  // Deleting the only row of the last page leaves nothing to come back to.
  if (found.rows.length === 0 && number > 1 && query.get('notice') === 'deleted')
    return ctx.redirect(withQuery(pageHref(number - 1), { notice: 'deleted' }));
  const state = new URLSearchParams(address.fieldsBut());
  if (number > 1) state.set('page', String(number));
  const origin = Origin.atList(urls, { model: resource.name, query: state, within: within?.address });
  const behind = (href?: string) => href && origin.carry(href);

  const { columns } = resource;
  const cells = await showRows(ctx, columns, found.rows, 80);
  const describe = await describeRecords(ctx, resource, found.rows);
  const rows = [];
  for (const [index, record] of found.rows.entries()) {
    const id = resource.addressable ? idOf(resource, record) : undefined;
    const hrefOf = (...page: string[]) => (id === undefined ? undefined : behind(urls.model(resource, id, ...page)));
    const duplicateHref = (await access.canDuplicate(resource, record)) ? hrefOf('duplicate') : undefined;
    rows.push({
      id,
      ...describe(record),
      href: hrefOf(),
      cells: cells[index],
      duplicateHref,
    });
  }

  const heading = (label: string, field: ResourceField | undefined) => {
    if (!field || !isSortable(field)) return { label };
    const order = { [field.name]: 'ascending', [`-${field.name}`]: 'descending' };
    const href = address.with({ sort: sort === field.name ? `-${field.name}` : field.name });
    return { label, href, order: Object.hasOwn(order, sort) ? order[sort] : undefined };
  };
  await ctx.render('list', {
    ...page,
    newHref: behind(page.newHref),
    importHref: behind(page.importHref),
    notice: noticeOf(ctx, resource),
    keptByTicks: Object.entries(origin.query),
    resource,
    path,
    search,
    keptBySearch: address.fieldsBut('q'),
    unsearchedHref: address.with({ q: undefined }),
    filters: await filterPanel(ctx, address, filters),
    rows,
    headings: [
      heading(resource.naming.length === 1 ? resource.naming[0].label : resource.label, resource.naming.at(-1)),
      ...columns.map((field) => ({ ...heading(field.label, field), numeric: isNumeric(field) })),
    ],
    bulkAction: rows.some((row) => row.duplicateHref) ? urls.model(resource, 'duplicate') : undefined,
    exportAction: rows.length > 0 && mayAskToExport(ctx, resource) ? urls.model(resource, 'export') : undefined,
    range: { first: offset + 1, last: offset + rows.length, total: formatTotal(found.total) },
    checkedOnly: found.cutShort ? MAX_CHECKED : undefined,
    firstHref: number > 1 ? pageHref(1) : undefined,
    previousHref: number > 1 ? pageHref(number - 1) : undefined,
    nextHref: found.hasNext ? pageHref(number + 1) : undefined,
  });
}

export async function showList(ctx: RequestContext): Promise<void> {
  const resource = await ctx.resource();
  const path = ctx.urls.model(resource);
  const newHref =
    resource.addressable && (await ctx.access.can('create', resource)) ? ctx.urls.model(resource, 'new') : undefined;
  await renderList(ctx, resource, path, {
    title: resource.plural,
    section: path,
    newHref,
    importHref: (await mayAskToImport(ctx, resource)) ? ctx.urls.model(resource, 'import') : undefined,
  });
}

/** All of one record's rows in one relation. */
export async function showRelated(ctx: RequestContext): Promise<void> {
  const { resource, record } = await ctx.record();
  const association = resource.relations.find(({ name }) => name === ctx.param('relation'));
  const target = association && ctx.site.resource(association.target.model.name);
  if (!association || !target?.listed) throw HttpError.noPage();
  await ctx.access.require('read', target);
  const path = ctx.urls.record(resource, record, 'related', association.name);
  const page = { ...crumbsOf(ctx, resource, record), title: resource.relationLabel(association.name) };
  const where = await ctx.access.related(association, record);
  const key = association.through ? undefined : association.target.key;
  const address = { model: resource.name, id: idOf(resource, record), relation: association.name };
  await renderList(ctx, target, path, page, {
    where,
    order: relatedOrder(resource, association, target),
    key,
    address,
  });
}
