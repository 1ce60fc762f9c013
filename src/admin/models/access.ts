import { type Model, Op, type WhereOptions } from 'sequelize';
import type { Actor } from '../../index';
import { keyText } from '../../model/keys';
import { formatNumber } from '../../text';
import { HttpError } from '../http/errors';
import type { AdminAction, AdminOptions } from '../options';
import { idOf, parseId, whereIdBatches } from './keys';
import type { Resource } from './resource';
import { countRows, findRows, keyOrder, type RowQuery } from './rows';

const BATCH = 500;
/** How many rows one request puts before an `authorize` that decides row by row. */
export const MOST_CHECKED = 10_000;

/** A number of rows; with `more`, counting stopped there. */
export interface Total {
  count: number;
  more: boolean;
}

export interface RowPage {
  rows: Model[];
  hasNext: boolean;
  /** The search for readable rows gave up before the end of the table. */
  cutShort: boolean;
}

export function formatTotal({ count, more }: Total): string {
  return formatNumber(count) + (more ? '+' : '');
}

/** What one actor may do. Every row that reaches a page comes through here. */
export class Access {
  /** `authorize` may look at records, so not even a count can be taken from SQL. */
  readonly rowByRow: boolean;
  private readonly answers = new Map<string, Promise<boolean>>();

  constructor(
    private readonly options: AdminOptions,
    private readonly actor: Actor,
  ) {
    this.rowByRow = options.authorize !== undefined && ![1, 2, 3].includes(options.authorize.length);
  }

  async can(action: AdminAction, resource: Resource, record?: Model): Promise<boolean> {
    if (action !== 'read' && resource.options.readOnly === true) return false;
    if (record) return (await this.can('read', resource)) && this.ask(action, resource, record);
    const question = `${action} ${resource.name}`;
    if (!this.answers.has(question)) this.answers.set(question, this.ask(action, resource));
    return this.answers.get(question)!;
  }

  async require(action: AdminAction, resource: Resource, record?: Model): Promise<void> {
    if (await this.can(action, resource, record)) return;
    throw HttpError.forbidden(`You may not ${action} ${record ? `this ${resource.noun}` : resource.nouns}.`);
  }

  /** Whether to offer the button. What the copy would write besides is checked on its preview. */
  async canDuplicate(resource: Resource, record: Model): Promise<boolean> {
    return resource.duplicable && (await this.can('create', resource)) && this.can('duplicate', resource, record);
  }

  async readableModels(resources: Resource[]): Promise<Resource[]> {
    const allowed = await Promise.all(resources.map((resource) => this.can('read', resource)));
    return resources.filter((_resource, index) => allowed[index]);
  }

  async open(resource: Resource, id: string, whole = true): Promise<Model> {
    const where = parseId(resource, id) as WhereOptions | undefined;
    if (!where) throw HttpError.notFound(`No ${resource.noun} can have the id in this address.`);
    const [record] = await findRows(resource, { where, whole });
    if (!record) throw HttpError.notFound(`There is no such ${resource.noun}. It may have been deleted.`);
    await this.require('read', resource, record);
    return record;
  }

  /** The readable ones among these rows, by id. */
  async byIds(resource: Resource, ids: string[]): Promise<Map<string, Model>> {
    const found = new Map<string, Model>();
    for (const where of resource.addressable ? whereIdBatches(resource, ids) : []) {
      for (const row of await this.find(resource, { where })) found.set(idOf(resource, row), row);
    }
    return found;
  }

  /** The readable rows that foreign keys with these values point to, by the value's text. */
  async byValues(resource: Resource, attribute: string, values: unknown[]): Promise<Map<string, Model>> {
    const wanted = [...new Set(values.filter((value) => value != null))];
    const rows = wanted.length > 0 ? await this.find(resource, { where: { [attribute]: { [Op.in]: wanted } } }) : [];
    return new Map(rows.map((row) => [keyText(row.getDataValue(attribute)), row]));
  }

  async page(resource: Resource, query: RowQuery & { limit: number }): Promise<RowPage> {
    const { limit, offset = 0 } = query;
    if (!(await this.can('read', resource))) return { rows: [], hasNext: false, cutShort: false };
    if (this.rowByRow) {
      const { rows, cutShort } = await this.scan(resource, query, offset + limit + 1);
      return { rows: rows.slice(offset, offset + limit), hasNext: rows.length > offset + limit, cutShort };
    }
    const rows = await findRows(resource, { ...query, limit: limit + 1 });
    return { rows: await this.filter(resource, rows.slice(0, limit)), hasNext: rows.length > limit, cutShort: false };
  }

  async total(resource: Resource, where?: WhereOptions): Promise<Total> {
    if (!(await this.can('read', resource))) return { count: 0, more: false };
    if (this.rowByRow) {
      const { rows, cutShort } = await this.scan(resource, { where, order: keyOrder(resource, 'DESC') }, BATCH + 1);
      return { count: Math.min(rows.length, BATCH), more: cutShort || rows.length > BATCH };
    }
    const cap = where ? 10_000 : 100_000;
    const count = await countRows(resource, where, cap);
    return { count: Math.min(count, cap), more: count > cap };
  }

  /** The page and its total. A page that isn't full has counted the rows already. */
  async pageWithTotal(resource: Resource, query: RowQuery & { limit: number }): Promise<RowPage & { total: Total }> {
    const page = await this.page(resource, query);
    const { offset = 0, where } = query;
    const last = !page.hasNext && (page.rows.length > 0 || offset === 0);
    const total = last ? { count: offset + page.rows.length, more: page.cutShort } : await this.total(resource, where);
    return { ...page, total };
  }

  private async ask(action: AdminAction, { model }: Resource, record?: Model): Promise<boolean> {
    return !this.options.authorize || Boolean(await this.options.authorize(this.actor, action, model, record));
  }

  private async find(resource: Resource, query: RowQuery): Promise<Model[]> {
    return (await this.can('read', resource)) ? this.filter(resource, await findRows(resource, query)) : [];
  }

  private async filter(resource: Resource, rows: Model[]): Promise<Model[]> {
    const allowed = await Promise.all(rows.map((row) => this.can('read', resource, row)));
    return rows.filter((_row, index) => allowed[index]);
  }

  private async scan(resource: Resource, query: RowQuery, wanted: number) {
    const rows: Model[] = [];
    for (let offset = 0; offset < MOST_CHECKED;) {
      const limit = offset === 0 ? Math.min(wanted, BATCH + 1) : BATCH;
      const batch = await findRows(resource, { ...query, offset, limit });
      rows.push(...(await this.filter(resource, batch)));
      if (rows.length >= wanted || batch.length < limit) return { rows, cutShort: false };
      offset += limit;
    }
    return { rows, cutShort: true };
  }
}
