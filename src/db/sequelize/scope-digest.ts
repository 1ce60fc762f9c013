import { createHash } from 'node:crypto';
import type { WhereOptions } from 'sequelize';
import { keyText } from './keys';
import { attributesOf, type ModelClass, typeKey } from './metadata';
import { whereSql } from './sql';
import { conditionsOf, isPlainObject } from './where';

/** One of the conditions that a scope joins with AND. Values and SQL are hashed, since the log holds no values. */
export type Term =
  | { attribute: string; values: string[] }
  | { anyOf: Term[][] }
  /** `timeless` is the hash of the same SQL without the times that it compares with. */
  | { sql: string; timeless: string };

/** A call's `scope` as the log keeps it, with the models grouped by their condition. A stored format. */
export type ScopeDigest = { models: string[]; terms: Term[] }[];

/** A longer list is hashed as a whole, to keep the log's entries small. */
const MAX_VALUES = 200;
const TIME = String.raw`N?'\d{4}-\d\d-\d\d[^']*'`;
const TIME_BOUND = new RegExp(`([<>]=?) *${TIME}|(BETWEEN) ${TIME} AND ${TIME}`, 'gi');
const NUMBER_BOUND = /([<>]=?) *'?(\d{10,13})\b(\.\d+)?'?/g;
const FIVE_YEARS_MS = 5 * 365 * 86_400_000;

/** A number counts as a time if it lies near the present, in seconds or milliseconds since 1970. */
function withoutTimes(sql: string): string {
  const isTime = (number: number) => [number, number * 1000].some((ms) => Math.abs(ms - Date.now()) < FIVE_YEARS_MS);
  return sql
    .replace(TIME_BOUND, '$1$2')
    .replace(NUMBER_BOUND, (bound, operator: string, digits: string) => (isTime(Number(digits)) ? operator : bound));
}

const hash = (text: string) => createHash('sha256').update(text).digest('base64url').slice(0, 16);

/** The values that a comparison allows, where it lists them. */
function listedValues(comparison: unknown): unknown[] | undefined {
  if (isPlainObject(comparison)) {
    const [operator, ...others] = Reflect.ownKeys(comparison);
    const isListing = others.length === 0 && ['eq', 'is', 'in'].some((name) => operator === Symbol.for(name));
    return isListing ? listedValues(comparison[operator]) : undefined;
  }
  const values: unknown[] = Array.isArray(comparison) ? comparison : [comparison];
  const isScalar = (value: unknown) =>
    value === null || Buffer.isBuffer(value) || ['string', 'number', 'bigint', 'boolean'].includes(typeof value);
  return values.length <= MAX_VALUES && values.every(isScalar) ? values : undefined;
}

function termOf(model: ModelClass, name: string | symbol | undefined, value: unknown): Term {
  const attribute = Object.values(attributesOf(model)).find((each) => name === each.fieldName || name === each.field);
  // For these types, an array is a single value, not a list of alternatives.
  const values = attribute && !/^(ARRAY|JSONB?|RANGE)$/.test(typeKey(attribute) ?? '') && listedValues(value);
  if (values) {
    return {
      attribute: attribute.fieldName,
      values: values.map((each) => (each === null ? '' : hash(keyText(each)))),
    };
  }
  if (name === Symbol.for('or')) {
    const branches = isPlainObject(value) ? Reflect.ownKeys(value).map((key) => ({ [key]: value[key] })) : [value];
    const anyOf = branches.flat().map((branch) => termsOf(model, branch));
    // Sequelize drops an empty branch, which would otherwise count as "all rows".
    if (anyOf.length > 0 && anyOf.every((terms) => terms.length > 0)) return { anyOf };
  }
  const sql = whereSql(model, (name === undefined ? value : { [name]: value }) as WhereOptions);
  return { sql: hash(sql), timeless: hash(withoutTimes(sql)) };
}

export function termsOf(model: ModelClass, where: unknown): Term[] {
  return conditionsOf(where).map(([name, value]) => termOf(model, name, value));
}

export function digestScope(
  models: Record<string, ModelClass>,
  scope: Record<string, WhereOptions | undefined> | undefined,
): ScopeDigest | undefined {
  if (!scope) return undefined;
  const groups = new Map<string, ScopeDigest[number]>();
  for (const [name, where] of Object.entries(scope)) {
    const terms = where ? termsOf(models[name], where) : [];
    if (terms.length === 0) continue;
    const text = JSON.stringify(terms);
    const group = groups.get(text) ?? { models: [], terms };
    groups.set(text, group);
    group.models.push(name);
  }
  return [...groups.values()];
}

export const modelsIn = (scope: ScopeDigest = []) => scope.flatMap(({ models }) => models);

/** No terms means all rows. */
export function termsFor(scope: ScopeDigest | undefined, model: string): Term[] {
  return scope?.find(({ models }) => models.includes(model))?.terms ?? [];
}

/**
 * Whether every row that meets `inner` is certain to meet `outer`. With `ignoreTimes`, a condition such as
 * `expiresAt > now` counts as the same one at any time.
 */
export function includes(outer: Term[], inner: Term[], { ignoreTimes = false } = {}): boolean {
  const options = { ignoreTimes };
  const implies = (known: Term, wanted: Term): boolean => {
    if ('anyOf' in known) return known.anyOf.every((branch) => includes([wanted], branch, options));
    if ('sql' in known)
      return 'sql' in wanted && (ignoreTimes ? known.timeless === wanted.timeless : known.sql === wanted.sql);
    if (!('values' in wanted) || known.attribute !== wanted.attribute) return false;
    const allowed = new Set(wanted.values);
    return known.values.every((value) => allowed.has(value));
  };
  return outer.every(
    (wanted) =>
      inner.some((known) => implies(known, wanted)) ||
      ('anyOf' in wanted && wanted.anyOf.some((branch) => includes(branch, inner, options))),
  );
}

/** Whether it is certain that no row meets both. */
export function areDisjoint(first: Term[], second: Term[]): boolean {
  const exclude = (one: Term, other: Term) =>
    'values' in one &&
    'values' in other &&
    one.attribute === other.attribute &&
    !one.values.some((value) => other.values.includes(value));
  return first.some((one) => second.some((other) => exclude(one, other)));
}

/** Whether the condition only fixes attributes to one value each, so that different tenants share no rows. */
export function isPartition(terms: Term[]): boolean {
  return terms.length > 0 && terms.every((term) => 'values' in term && term.values.length === 1);
}
