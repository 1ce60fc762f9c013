import type { FindOptions, Model, Order, ProjectionAlias, Transaction, WhereOptions } from 'sequelize';
import type { Association } from '../../db/sequelize/associations';
import {
  attributeOf,
  dialectOf,
  hasHooks,
  previousValues,
  scopedAttributes,
  scopeOf,
  typeKey,
} from '../../db/sequelize/metadata';
import { safeWhere } from '../../db/sequelize/safe-text';
import { allOf } from '../../db/sequelize/where';
import type { ResourceField } from './fields';
import { idOf, whereIdBatches, whereIds } from './keys';
import type { Resource } from './resource';

export interface RowQuery {
  /** Strings in the condition are quoted safely. Strings inside a `literal` must be quoted with `textSql`. */
  where?: WhereOptions;
  order?: Order;
  limit?: number;
  offset?: number;
  /** Also reads BLOBs, and JSON as the text that is stored. */
  whole?: boolean;
  /** Also finds soft-deleted rows, and with `'all'` those that the default scope hides. */
  hiddenToo?: 'deleted' | 'all';
  transaction?: Transaction;
}

/** A read replica may lag, and a row missing from it would look deleted, or escape a permission check. */
const ON_PRIMARY = { useMaster: true } as const;

const OUT_OF_SORT_MEMORY = 1038;
const BULKY = /^(JSON|TEXT|GEOMETRY)$/;

const storedJson = new WeakMap<Model, Map<string, string>>();

/** A JSON column's stored text, in which long numbers are not rounded. */
export function storedJsonOf(record: Model, name: string): string | undefined {
  return storedJson.get(record)?.get(name);
}

function scoped({ model }: Resource, { where, hiddenToo, transaction }: RowQuery): FindOptions {
  const { order, limit, offset, attributes, ...scope } = hiddenToo === 'all' ? ({} as FindOptions) : scopeOf(model);
  const condition = safeWhere(model, allOf(scope.where, where));
  return {
    ...scope,
    ...(hiddenToo && { paranoid: false }),
    ...ON_PRIMARY,
    ...(transaction && { transaction }),
    where: condition,
  };
}

/** The columns that a driver would round, and that are therefore read as text too. */
function inexactFields({ fields, model }: Resource, whole: boolean): ResourceField[] {
  const roundsIntegers = dialectOf(model.sequelize!).forDriver !== undefined;
  return fields.filter(
    ({ kind, type }) => (roundsIntegers && kind === 'integer') || (whole && kind === 'json' && /^JSON/.test(type)),
  );
}

function asText({ model }: Resource, fields: ResourceField[]): ProjectionAlias[] {
  const sequelize = model.sequelize!;
  const { textType } = dialectOf(sequelize).types;
  const quote = (name: string) => sequelize.getQueryInterface().quoteIdentifier(name);
  return fields.map(({ column }, index) => [
    sequelize.literal(`CAST(${quote(model.name)}.${quote(column)} AS ${textType})`),
    `cloner_text_${index}`,
  ]);
}

function attributesOf({ model, fields }: Resource, whole: boolean): (string | ProjectionAlias)[] {
  const heavy = fields.filter(({ kind, primary, reference }) => !whole && kind === 'binary' && !primary && !reference);
  const all = new Set([...scopedAttributes(model), ...model.primaryKeyAttributes, ...fields.map(({ name }) => name)]);
  return [...all].filter((attribute) => !heavy.some(({ name }) => name === attribute));
}

function takeExactValues(record: Model, inexact: ResourceField[]): void {
  const [dataValues, previous] = [record.dataValues as Record<string, unknown>, previousValues(record)];
  const texts = new Map<string, string>();
  inexact.forEach(({ name, kind }, index) => {
    const text = dataValues[`cloner_text_${index}`];
    delete dataValues[`cloner_text_${index}`];
    if (typeof text !== 'string') return;
    if (kind === 'json') texts.set(name, text);
    else if (/^-?\d+$/.test(text) && !Number.isSafeInteger(Number(text))) dataValues[name] = previous[name] = text;
  });
  if (texts.size > 0) storedJson.set(record, texts);
}

export function keyOrder({ keyFields }: Resource, direction: 'ASC' | 'DESC'): [string, string][] {
  return keyFields.map((field) => [field.name, direction]);
}

/** Orders by the default scope or else by `fields`, and then by primary key, so that pagination is stable. */
export function defaultOrder(resource: Resource, direction: 'ASC' | 'DESC', fields: ResourceField[] = []): Order {
  const order = scopeOf(resource.model).order ?? fields.map(({ name }) => [name, direction]);
  return [...[order].flat(), ...keyOrder(resource, direction)] as Order;
}

/** The order of one record's rows in a relation. */
export function relatedOrder(owner: Resource, association: Association, target: Resource): Order {
  return defaultOrder(target, 'ASC', owner.orderOf(association, target));
}

/** Finds rows within the default scope. It checks no permissions, so pages must go through `Access`. */
export async function findRows(resource: Resource, query: RowQuery): Promise<Model[]> {
  try {
    return await readRows(resource, query);
  } catch (error) {
    if ((error as { original?: { errno?: number } }).original?.errno !== OUT_OF_SORT_MEMORY) throw error;
    return sortThenRead(resource, query);
  }
}

/** MySQL fails to sort a row larger than its sort buffer, so sort without the large columns and then load them. */
async function sortThenRead(resource: Resource, query: RowQuery): Promise<Model[]> {
  const { order, limit, offset, ...unsorted } = query;
  const isBulky = (name: string) => BULKY.test(typeKey(attributeOf(resource.model, name)) ?? '');
  const attributes = attributesOf(resource, false).filter((name) => typeof name !== 'string' || !isBulky(name));
  const options = { ...scoped(resource, query), order, limit, offset, attributes, raw: false, rejectOnEmpty: false };
  const ids = (await resource.unscoped.findAll(options)).map((record) => idOf(resource, record));
  const byId = new Map<string, Model>();
  for (const where of whereIdBatches(resource, ids)) {
    for (const record of await readRows(resource, { ...unsorted, where })) byId.set(idOf(resource, record), record);
  }
  return ids.flatMap((id) => byId.get(id) ?? []);
}

async function readRows(resource: Resource, query: RowQuery): Promise<Model[]> {
  const { where, hiddenToo, whole = false, ...paging } = query;
  const inexact = inexactFields(resource, whole);
  const attributes = [...attributesOf(resource, whole), ...asText(resource, inexact)];
  const options = { ...scoped(resource, query), ...paging, attributes, raw: false, rejectOnEmpty: false };
  const records = await resource.unscoped.findAll(options).catch((error: Error) => {
    // Where JSON is stored as text, one invalid value fails the whole query. Retry without the JSON columns.
    const json = resource.fields.filter(({ kind }) => kind === 'json').map(({ name }) => name);
    if (error.name !== 'SyntaxError' || json.length === 0) throw error;
    return resource.unscoped.findAll({
      ...options,
      attributes: attributes.filter((name) => !json.includes(`${name}`)),
    });
  });
  for (const record of records) takeExactValues(record, inexact);
  return records;
}

/** Stops at `cap + 1`, since counting a huge table is the slowest part of listing it. */
export async function countRows(
  resource: Resource,
  where: WhereOptions,
  cap: number,
  byHooks: boolean,
): Promise<number> {
  const options = scoped(resource, { where });
  const { primaryKeyAttributes: keys } = resource.model;
  const attributes = keys.length > 0 ? [...keys] : Object.keys(resource.model.getAttributes()).slice(0, 1);
  const probe = { ...options, attributes, offset: cap, limit: 1, rejectOnEmpty: false };
  if (byHooks && !hasHooks(resource.model, ['beforeCount'])) {
    // `count` would bypass the find hooks that hide rows. An afterFind hook may read any attribute, so load all.
    const light = hasHooks(resource.model, ['afterFind']) || options.include ? {} : { attributes, raw: true };
    const all = { ...options, ...light, limit: cap + 1, rejectOnEmpty: false };
    return (await resource.unscoped.findAll(all)).length;
  }
  // Skip the probe if the scope has joins, which may need more columns than the keys.
  if (!options.include && (await resource.unscoped.findAll({ ...probe, raw: true })).length > 0) return cap + 1;
  return resource.unscoped.count({ ...options, distinct: Boolean(options.include) });
}

/** Counts without a cap, and without running hooks. */
export function countAllRows(resource: Resource, query: RowQuery): Promise<number> {
  const options = scoped(resource, query);
  const all = { ...options, distinct: Boolean(options.include), hooks: false };
  return resource.unscoped.count(all);
}

/** Returns the ids whose rows exist and meet the condition, ignoring the default scope and hooks. */
export async function existingIds(
  resource: Resource,
  ids: string[],
  condition?: WhereOptions,
  transaction?: Transaction,
): Promise<Set<string>> {
  const inexact = inexactFields(resource, false).filter((field) => field.primary);
  const attributes = [...resource.keyFields.map((field) => field.name), ...asText(resource, inexact)];
  const found = new Set<string>();
  for (const batch of whereIdBatches(resource, ids)) {
    const where = safeWhere(resource.model, allOf(batch, condition));
    const options = { ...ON_PRIMARY, where, attributes, transaction, hooks: false, rejectOnEmpty: false };
    for (const record of await resource.unscoped.findAll(options)) {
      takeExactValues(record, inexact);
      found.add(idOf(resource, record));
    }
  }
  return found;
}

/** Takes the lock that a deletion would. On PostgreSQL, an UPDATE alone takes a weaker one. */
export async function lockRow(resource: Resource, record: Model, transaction: Transaction): Promise<void> {
  const where = safeWhere(resource.model, whereIds(resource, [idOf(resource, record)]));
  const attributes = resource.keyFields.map(({ name }) => name);
  const options = { where, attributes, transaction, lock: true, hooks: false, raw: true, rejectOnEmpty: false };
  await resource.unscoped.findAll(options);
}
