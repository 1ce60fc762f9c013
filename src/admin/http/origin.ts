import type { Request } from 'express';
import { queryOf, Urls, withQuery } from './urls';

/** A longer list address is forgotten, since servers refuse very long URLs. */
const MAX_LIST_CHARACTERS = 2000;
/** The parameters of a page's address that say where the editor came from. */
const ORIGIN_PARAMETERS = ['list', 'within', 'parent'];

/** One record's relation, such as the lessons of section 1. */
export interface RelationAddress {
  model: string;
  id: string;
  relation: string;
}

interface ListOrigin {
  model: string;
  /** The list's search, filters, sort and page. */
  query: URLSearchParams;
  within?: RelationAddress;
}

const writeRelation = ({ model, id, relation }: RelationAddress) =>
  [model, id, relation].map(encodeURIComponent).join('/');

/** A browser resolves these segments to another path, even when they are encoded. */
const isSegment = (text: string) => !['', '.', '..'].includes(text);

function readRelation(text: string | null): RelationAddress | undefined {
  try {
    const parts = text?.split('/').map(decodeURIComponent) ?? [];
    const [model, id, relation] = parts;
    return parts.length === 3 && parts.every(isSegment) ? { model, id, relation } : undefined;
  } catch {
    return undefined;
  }
}

/**
 * Where the editor came from: a list in some state, and the record to which a child is being added. It is kept in the
 * address, so each tab has its own. It holds names and never a URL, so it can't lead anywhere else.
 */
export class Origin {
  constructor(
    private readonly urls: Urls,
    private readonly list?: ListOrigin,
    readonly parent?: RelationAddress,
  ) {}

  static of(req: Request): Origin {
    const query = queryOf(req);
    const [model, ...state] = (query.get('list') ?? '').split('?');
    const list = { model, query: new URLSearchParams(state.join('?')), within: readRelation(query.get('within')) };
    return new Origin(new Urls(req), isSegment(model) ? list : undefined, readRelation(query.get('parent')));
  }

  /** The origin of the pages that a list links to. A whole list in its first state needs no remembering. */
  static atList(urls: Urls, list: ListOrigin): Origin {
    const { length } = list.query.toString();
    return new Origin(urls, (list.within || length > 0) && length <= MAX_LIST_CHARACTERS ? list : undefined);
  }

  adding(parent: RelationAddress): Origin {
    return new Origin(this.urls, this.list, parent);
  }

  get query(): Record<string, string> {
    const { list, parent } = this;
    return {
      ...(list && { list: `${list.model}?${list.query.toString()}` }),
      ...(list?.within && { within: writeRelation(list.within) }),
      ...(parent && { parent: writeRelation(parent) }),
    };
  }

  isListOf({ name }: { name: string }): boolean {
    return this.list?.model === name;
  }

  /** The parent's page, which still knows the list that led to it. */
  parentHref(notice?: string): string | undefined {
    const { urls, list, parent } = this;
    return parent && new Origin(urls, list).carry(withQuery(urls.model({ name: parent.model }, parent.id), { notice }));
  }

  /** Restores the list's state in a link to the list, and passes the origin on in a link to a page behind that list. */
  carry(href: string): string {
    const { urls, list, parent } = this;
    const [, path, search = '', hash = ''] = /^([^?#]*)(?:\?([^#]*))?(#.*)?$/s.exec(href)!;
    const query = new URLSearchParams(search);
    const listPath = list && urls.model({ name: list.model });
    if (list && path === listPath) {
      if ([...query.keys()].some((name) => name !== 'notice')) return href;
      const { within } = list;
      const page = within ? urls.model({ name: within.model }, within.id, 'related', within.relation) : path;
      const state = new URLSearchParams([...list.query, ...query]).toString();
      return state ? `${page}?${state}` : page;
    }
    if (ORIGIN_PARAMETERS.some((name) => query.has(name))) return href;
    const isUnder = (above?: string) => above !== undefined && path.startsWith(`${above}/`);
    const isAdding = parent && isUnder(urls.path('models')) && path.endsWith('/new');
    if (!isAdding && !isUnder(listPath) && !isUnder(urls.path('clones'))) return href;
    const passed = isAdding ? this : new Origin(urls, list);
    return withQuery(search ? `${path}?${search}` : path, passed.query) + hash;
  }

  /** Applies `carry` to a page's breadcrumbs, its form's `action`, and each of its values whose name ends in "Href". */
  carryThrough<Page extends { crumbs?: { label: string; href: string }[] }>(page: Page): Page {
    const links = Object.entries(page).flatMap(([name, value]: [string, unknown]) =>
      /^action$|Href$/.test(name) && typeof value === 'string' ? [[name, this.carry(value)] as const] : [],
    );
    const crumbs = page.crumbs?.map((crumb) => ({ ...crumb, href: this.carry(crumb.href) }));
    return { ...page, ...Object.fromEntries(links), crumbs };
  }
}
