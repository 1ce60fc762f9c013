import type { Model, ModelStatic, WhereOptions } from 'sequelize';
import { namesModel } from '../../db/sequelize/associations';
import { keyText } from '../../db/sequelize/keys';
import { storedAttributes } from '../../db/sequelize/metadata';
import { allOf, isPlainObject } from '../../db/sequelize/where';
import type { Cloner } from '../../index';
import { keysIn } from '../../support/key-lists';
import { PROPERTY_NAMES } from '../../support/terms';
import type { RequestContext } from '../http/request-context';
import { whereKeys } from '../models/relations';
import type { Resource } from '../models/resource';
import { countAllRows } from '../models/rows';
import { isDivided } from './division';

type ReferenceEdge = Awaited<ReturnType<Cloner['foreignKeysOf']>>[number];
type Values = Record<string, unknown>;

/** A row's values before and after a write. */
interface Write {
  resource: Resource;
  before: Values;
  after: Values;
}

const CANNOT_TELL = 'The admin can’t tell which record this points at, so it can’t be changed here.';

/** Maps columns to attribute names, with `undefined` for a column that the model doesn't declare. */
function attributesAt({ columns }: ReferenceEdge['from'], model: ModelStatic<Model>): (string | undefined)[] {
  const attributes = storedAttributes(model);
  return columns.map(
    (column) => attributes.find(({ field }) => field.toLowerCase() === column.toLowerCase())?.fieldName,
  );
}

/** Guesses the type attribute of an undeclared polymorphic key from its name: `ownerType` for `ownerId`. */
function typeBeside({ model }: Resource, attribute: string | undefined): string | undefined {
  const stem = /^(.+?)_?(id|uuid|key)$/i.exec(attribute ?? '')?.[1].toLowerCase();
  const isType = (name: string) => name.replace(/_?(type|kind|model|class)$/i, '').toLowerCase() === stem;
  return Object.keys(model.getAttributes()).find(isType);
}

function parsed(value: unknown): unknown {
  try {
    return typeof value === 'string' ? JSON.parse(value) : value;
  } catch {
    return undefined;
  }
}

function childrenOf(value: unknown): unknown[] {
  return typeof value === 'object' && value !== null ? Object.values(value) : [];
}

/** Collects the foreign key values at a JSON path. */
function keysAt(value: unknown, { path, listOf }: ReferenceEdge): unknown[] {
  let found = [path.length > 0 ? parsed(value) : value];
  for (const step of path) {
    if (step === '**') for (const each of found) for (const child of childrenOf(each)) found.push(child);
    else if (step === PROPERTY_NAMES) found = found.flatMap((each) => (isPlainObject(each) ? Object.keys(each) : []));
    else
      found = found.flatMap((each) =>
        step === '[]' || step === '*' ? childrenOf(each) : [(each as Values | null)?.[step]],
      );
  }
  return found
    .flat()
    .flatMap((key) => (typeof key === 'string' ? keysIn(key, listOf) : [key]))
    .filter((key) => key != null && (path.length === 0 || (typeof key !== 'object' && key !== '')));
}

/** Compares polymorphic type names as a database may, ignoring case and trailing spaces. */
function sameType(value: unknown, wanted: unknown): boolean {
  const fold = (type: unknown) =>
    String(typeof type === 'boolean' ? Number(type) : type)
      .trimEnd()
      .toLowerCase();
  return fold(value) === fold(wanted);
}

function typeHolds({ when }: ReferenceEdge, values: Values): boolean {
  return when.every(({ attribute, values: types }) => types.some((type) => sameType(values[attribute], type)));
}

/** One condition for each row that the write newly references, or `undefined` if the key can't be resolved. */
function newTargets(key: ReferenceEdge, { resource, before, after }: Write): WhereOptions[] | undefined {
  const model = key.to.model;
  const own = attributesAt(key.from, resource.model);
  if (own.some((name) => name !== undefined && after[name] === null)) return [];
  const theirs = model ? attributesAt(key.to, model) : [];
  if (!model || theirs.includes(undefined) || own.some((name) => after[name ?? ''] === undefined)) return undefined;
  const names = own as string[];
  const where = (values: unknown[]) => allOf(...values.map((value, at) => whereKeys(model, theirs[at]!, [value])));
  if (names.length > 1) return [where(names.map((name) => after[name]))];
  // In a list of keys, only added keys are checked. Existing keys may reference rows that the actor can't read.
  const isList = key.path.length > 0 || key.listOf !== undefined || Array.isArray(after[names[0]]);
  const kept = new Set(isList && typeHolds(key, before) ? keysAt(before[names[0]], key).map(keyText) : []);
  const added = new Map(keysAt(after[names[0]], key).map((value) => [keyText(value), value]));
  return [...added].flatMap(([text, value]) => (kept.has(text) ? [] : [where([value])]));
}

/** Refuses an unresolvable key, unless none of the models involved is divided among tenants. */
async function unlessUndivided({ access, site }: RequestContext, { resource }: Write, keys: ReferenceEdge[]) {
  for (const each of [resource, ...keys.flatMap(({ to }) => (to.model ? site.resource(to.model.name) : []))]) {
    if (isDivided(await access.division(each))) return CANNOT_TELL;
  }
  return undefined;
}

/** The referenced row must be readable. If several `keys` are possible, none may reference an unreadable row. */
async function checkTargets(ctx: RequestContext, write: Write, keys: ReferenceEdge[]): Promise<string | undefined> {
  const refusals: string[] = [];
  for (const key of keys) {
    const conditions = newTargets(key, write);
    if (!conditions) return unlessUndivided(ctx, write, keys);
    for (const where of conditions) {
      const target = ctx.site.resource(key.to.model!.name);
      if ((await ctx.access.page(target, { where, limit: 1 })).rows.length > 0) continue;
      const refusal = `There is no such ${keys.length > 1 ? 'record' : target.noun}. Choose another.`;
      if (keys.length === 1 || (await countAllRows(target, { where, hiddenToo: 'all' })) > 0) return refusal;
      refusals.push(refusal);
      break;
    }
  }
  return refusals.length === keys.length ? refusals[0] : undefined;
}

/** Checks one column, or set of columns, against all the foreign keys that it may hold. */
async function checkColumn(ctx: RequestContext, write: Write, all: ReferenceEdge[], type: unknown) {
  const keys = all.filter((key) => !key.conditional || typeHolds(key, write.after));
  if (keys.length === 0) return undefined;
  const certain = keys.filter((key) => !key.uncertain && typeHolds(key, write.after));
  for (const key of certain) {
    const refusal = await checkTargets(ctx, write, [key]);
    if (refusal) return refusal;
  }
  if (certain.length > 0) return undefined;
  const possible = keys.filter((key) => key.uncertain);
  const named = possible.filter(({ to }) => namesModel(type, to.model!));
  if (named.length > 0) return checkTargets(ctx, write, named);
  const isEmpty = keys.every((key) => newTargets(key, write)?.length === 0);
  // A type that names none of the targets may mean any table.
  const unknown = !isEmpty && (possible.length === 0 || type != null) && (await unlessUndivided(ctx, write, keys));
  return unknown || checkTargets(ctx, write, possible);
}

/** The attributes that hold a foreign key, or the type of a polymorphic one. */
export async function keyAttributes({ site }: RequestContext, resource: Resource): Promise<Set<string>> {
  const names = (await site.cloner.foreignKeysOf(resource.model)).flatMap(({ from, when, uncertain }) => {
    const own = attributesAt(from, resource.model);
    return [...own, ...when.map(({ attribute }) => attribute), uncertain ? typeBeside(resource, own[0]) : undefined];
  });
  return new Set(names.filter((name) => name !== undefined));
}

async function blankValues({ access }: RequestContext, resource: Resource): Promise<Values> {
  const blank = resource.model.build(await access.fixedValues(resource));
  return Object.fromEntries(
    Object.keys(resource.model.getAttributes()).map((name) => [name, blank.getDataValue(name) ?? null]),
  );
}

/**
 * Checks that each changed foreign key, however it is declared, references a row that the actor may read. `record` is
 * undefined for a new row. Returns the problems by attribute.
 */
export async function checkKeys(ctx: RequestContext, resource: Resource, record: Model | undefined, changes: Values) {
  const problems = new Map<string, string>();
  if (Object.keys(changes).length === 0) return problems;
  const before = record ? (record.dataValues as Values) : await blankValues(ctx, resource);
  const write = { resource, before, after: { ...before, ...changes } };
  const all = await ctx.site.cloner.foreignKeysOf(resource.model);
  const placeOf = ({ from, path }: ReferenceEdge) => JSON.stringify([attributesAt(from, resource.model), path]);
  for (const place of new Set(all.map(placeOf))) {
    const keys = all.filter((key) => placeOf(key) === place);
    const own = attributesAt(keys[0].from, resource.model);
    const guessed = keys.some((key) => key.uncertain) ? typeBeside(resource, own[0]) : undefined;
    const types = keys.flatMap(({ when }) => when.map(({ attribute }) => attribute));
    const changed = [...own, ...types, guessed].find((name) => name !== undefined && Object.hasOwn(changes, name));
    if (changed === undefined) continue;
    const problem = await checkColumn(ctx, write, keys, guessed && write.after[guessed]);
    if (problem) problems.set(changed, problem);
  }
  return problems;
}
