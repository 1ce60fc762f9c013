import type { Model, Transaction, WhereOptions } from 'sequelize';
import type { Association } from '../../db/sequelize/associations';
import { keyText } from '../../db/sequelize/keys';
import { scopeOf } from '../../db/sequelize/metadata';
import { allOf, fixedValues } from '../../db/sequelize/where';
import type { Actor } from '../../index';
import { formatNumber } from '../../support/text';
import { HttpError } from '../http/errors';
import type { ResourceField } from '../models/fields';
import { idOf, keepFindable, parseId, whereIdBatches } from '../models/keys';
import { relatedWhere, whereKeys } from '../models/relations';
import type { Resource } from '../models/resource';
import { countRows, existingIds, findRows, keyOrder, type RowQuery } from '../models/rows';
import type { AdminAction } from '../options';
import type { Site } from '../site';
import { type Division, divisionOf, maySeeRecords } from './division';

const BATCH = 500;
/** The most rows that one request passes to an `authorize` that decides row by row. */
export const MAX_CHECKED = 10_000;

/** A row count. `more` means that counting stopped early, so the real count may be higher. */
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

/**
 * Decides what one actor may read and write. Every row and count on a page comes through this class, and the checks of
 * keys, cascades and runs in this folder build on it. Pages make no permission decisions of their own.
 */
export class Access {
  /** True if `authorize` may inspect records. Even a count must then load the rows and check each one. */
  private readonly rowByRow: boolean;
  private readonly answers = new Map<string, Promise<boolean>>();
  private readonly divisions = new Map<string, Promise<Division>>();

  constructor(
    private readonly site: Site,
    private readonly actor: Actor,
  ) {
    this.rowByRow = maySeeRecords(site.options.authorize);
  }

  /** How the model's rows may be divided among tenants. `scope` is called once per model and request. */
  division(resource: Resource): Promise<Division> {
    const ask = async () =>
      divisionOf(resource, await this.site.options.scope?.(this.actor, resource.model), this.rowByRow);
    const division = this.divisions.get(resource.name) ?? ask();
    this.divisions.set(resource.name, division);
    return division;
  }

  /** Narrows a condition to the actor's scope. */
  async within(resource: Resource, where?: WhereOptions): Promise<WhereOptions> {
    return allOf((await this.division(resource)).scope, where);
  }

  /** The actor's scope as the cloner's `scope` option, so that it is also enforced in a background worker. */
  async scopeOfRun(): Promise<Record<string, WhereOptions> | undefined> {
    if (!this.site.options.scope) return undefined;
    const scopes: Record<string, WhereOptions> = {};
    for (const name of Object.keys(this.site.cloner.sequelize.models)) {
      const { scope } = await this.division(this.site.resource(name));
      if (scope) scopes[name] = scope;
    }
    return scopes;
  }

  /** The attribute values that the scope forces on every row that the actor creates. */
  async fixedValues(resource: Resource): Promise<Record<string, unknown>> {
    return Object.fromEntries(fixedValues(resource.model, (await this.division(resource)).scope));
  }

  /** The fields that the actor is offered in a form. */
  async editable(resource: Resource, row: 'new' | 'stored'): Promise<ResourceField[]> {
    const fixed = await this.fixedValues(resource);
    return resource.editable(row).filter(({ name }) => !Object.hasOwn(fixed, name));
  }

  /** Checks a row after it is written, because setters, hooks and triggers can move it out of the scope. */
  async requireInScope(resource: Resource, record: Model, transaction: Transaction): Promise<void> {
    const { scope } = await this.division(resource);
    if (!scope || (await existingIds(resource, [idOf(resource, record)], scope, transaction)).size > 0) return;
    throw HttpError.forbidden(`With these values, the ${resource.noun} would lie outside what you may work on.`);
  }

  async can(action: AdminAction, resource: Resource, record?: Model): Promise<boolean> {
    if (action !== 'read' && (resource.options.readOnly === true || resource.problem)) return false;
    if (record) return (await this.can('read', resource)) && this.ask(action, resource, record);
    const question = `${action} ${resource.name}`;
    if (!this.answers.has(question)) this.answers.set(question, this.ask(action, resource));
    return this.answers.get(question)!;
  }

  async require(action: AdminAction, resource: Resource, record?: Model): Promise<void> {
    if (await this.can(action, resource, record)) return;
    if (action !== 'read' && resource.problem) throw resource.problem;
    throw HttpError.forbidden(`You may not ${action} ${record ? `this ${resource.noun}` : resource.nouns}.`);
  }

  /** Whether the actor can certainly read all the model's rows in their scope, so that no row needs checking. */
  async readsAllInScope(resource: Resource): Promise<boolean> {
    const { byRecord, byHooks } = await this.division(resource);
    const { where, include } = scopeOf(resource.model);
    return !byRecord && !byHooks && !where && !include && this.can('read', resource);
  }

  /** Whether to show the Duplicate button. The preview checks the other models that the copy would write. */
  async canDuplicate(resource: Resource, record: Model): Promise<boolean> {
    if (!resource.addressable) return false;
    return resource.duplicable && (await this.can('create', resource)) && this.can('duplicate', resource, record);
  }

  async readableModels(resources: Resource[]): Promise<Resource[]> {
    const allowed = await Promise.all(resources.map((resource) => this.can('read', resource)));
    return resources.filter((_resource, index) => allowed[index]);
  }

  async open(resource: Resource, id: string, whole = true): Promise<Model> {
    if (resource.whyOnlyListed) throw HttpError.notFound(resource.whyOnlyListed);
    const where = parseId(resource, id) as WhereOptions | undefined;
    if (!where) throw HttpError.notFound(`No ${resource.noun} can have the id in this address.`);
    const [record, other] = await this.rows(resource, { where, whole });
    if (!record) throw HttpError.notFound(`There is no such ${resource.noun}. It may have been deleted.`);
    await this.require('read', resource, record);
    // The id is not unique, so saving or deleting one of these rows would affect the other too.
    if (other)
      throw new HttpError(
        409,
        'ambiguous_id',
        `Several ${resource.nouns} have the id in this address. A developer has to give the model its table’s whole key.`,
      );
    keepFindable(record);
    return record;
  }

  /** Reads an already opened record again, inside a transaction. */
  async reread(resource: Resource, record: Model, transaction: Transaction): Promise<Model | undefined> {
    const where = parseId(resource, idOf(resource, record)) as WhereOptions;
    return (await this.rows(resource, { where, transaction }))[0];
  }

  /** Loads the readable rows with these ids, keyed by id. */
  async byIds(resource: Resource, ids: string[]): Promise<Map<string, Model>> {
    const found = new Map<string, Model>();
    for (const where of resource.addressable ? whereIdBatches(resource, ids) : []) {
      for (const row of await this.find(resource, { where })) found.set(idOf(resource, row), row);
    }
    return found;
  }

  /** Loads the readable rows whose `attribute` has one of these values, keyed by the value as text. */
  async byValues(resource: Resource, attribute: string, values: unknown[]): Promise<Map<string, Model>> {
    const where = whereKeys(resource.model, attribute, values);
    const rows = values.some((value) => value != null) ? await this.find(resource, { where }) : [];
    return new Map(rows.map((row) => [keyText(row.getDataValue(attribute)), row]));
  }

  /** The condition for a record's related rows. Pivot rows outside the actor's scope are ignored. */
  async related(association: Association, record: Model): Promise<WhereOptions> {
    const pivot = association.through && this.site.resource(association.through.model.name);
    return relatedWhere(association, record, pivot && (await this.division(pivot)).scope);
  }

  async page(resource: Resource, query: RowQuery & { limit: number }): Promise<RowPage> {
    const { limit, offset = 0 } = query;
    if (!(await this.can('read', resource))) return { rows: [], hasNext: false, cutShort: false };
    if (this.rowByRow) {
      const { rows, cutShort } = await this.scan(resource, query, offset + limit + 1);
      return { rows: rows.slice(offset, offset + limit), hasNext: rows.length > offset + limit, cutShort };
    }
    const rows = await this.rows(resource, { ...query, limit: limit + 1 });
    return { rows: await this.filter(resource, rows.slice(0, limit)), hasNext: rows.length > limit, cutShort: false };
  }

  async total(resource: Resource, where?: WhereOptions): Promise<Total> {
    if (!(await this.can('read', resource))) return { count: 0, more: false };
    if (this.rowByRow) {
      const { rows, cutShort } = await this.scan(resource, { where, order: keyOrder(resource, 'DESC') }, BATCH + 1);
      return { count: Math.min(rows.length, BATCH), more: cutShort || rows.length > BATCH };
    }
    const cap = where ? 10_000 : 100_000;
    const count = await countRows(
      resource,
      await this.within(resource, where),
      cap,
      (await this.division(resource)).byHooks,
    );
    return { count: Math.min(count, cap), more: count > cap };
  }

  /** Loads a page and the total. The last page needs no count query, since its offset and length give the total. */
  async pageWithTotal(resource: Resource, query: RowQuery & { limit: number }): Promise<RowPage & { total: Total }> {
    const page = await this.page(resource, query);
    const { offset = 0, where } = query;
    const last = !page.hasNext && (page.rows.length > 0 || offset === 0);
    const total = last ? { count: offset + page.rows.length, more: page.cutShort } : await this.total(resource, where);
    return { ...page, total };
  }

  /** Loads the matching rows that the actor may read. */
  async find(resource: Resource, query: RowQuery): Promise<Model[]> {
    return (await this.can('read', resource)) ? this.filter(resource, await this.rows(resource, query)) : [];
  }

  private async ask(action: AdminAction, { model }: Resource, record?: Model): Promise<boolean> {
    const { options } = this.site;
    return !options.authorize || Boolean(await options.authorize(this.actor, action, model, record));
  }

  private async rows(resource: Resource, query: RowQuery): Promise<Model[]> {
    return findRows(resource, { ...query, where: await this.within(resource, query.where) });
  }

  private async filter(resource: Resource, rows: Model[]): Promise<Model[]> {
    const allowed = await Promise.all(rows.map((row) => this.can('read', resource, row)));
    return rows.filter((_row, index) => allowed[index]);
  }

  private async scan(resource: Resource, query: RowQuery, wanted: number) {
    const rows: Model[] = [];
    for (let offset = 0; offset < MAX_CHECKED;) {
      const limit = offset === 0 ? Math.min(wanted, BATCH + 1) : BATCH;
      const batch = await this.rows(resource, { ...query, offset, limit });
      rows.push(...(await this.filter(resource, batch)));
      if (rows.length >= wanted || batch.length < limit) return { rows, cutShort: false };
      offset += limit;
    }
    return { rows, cutShort: true };
  }
}
