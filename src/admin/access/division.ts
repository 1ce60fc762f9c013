import type { WhereOptions } from 'sequelize';
import { attributesOf, hasHooks, scopeOf, typeKey } from '../../db/sequelize/metadata';
import { conditionsOf } from '../../db/sequelize/where';
import type { Resource } from '../models/resource';
import type { AdminOptions } from '../options';

/** The mechanisms that may divide one model's rows among tenants, for one actor. */
export interface Division {
  /** The condition that the `scope` option returned for the actor. */
  scope?: WhereOptions;
  /** `authorize` may look at records. */
  byRecord: boolean;
  /** A hook may hide rows from a query. */
  byHooks: boolean;
  /** The default scope hides rows, and they may be another tenant's. */
  byDefaultScope: boolean;
}

const FIND_HOOKS = ['beforeFind', 'beforeFindAfterExpandIncludeAll', 'beforeFindAfterOptions', 'afterFind'];

/** Matches a parameter list with no default, rest parameter or comment, or an arrow function's bare parameter. */
const PLAIN_PARAMETERS = /^(?:[\w$\s]*\([^()=./]*\)|[\w$\s]+=>)/;

/**
 * Returns false only if `authorize` certainly can't see its fourth argument, the record. `length` is not enough: it
 * stops at a default or rest parameter, and ignores `arguments` and bound functions.
 */
export function maySeeRecords(authorize: AdminOptions['authorize']): boolean {
  if (!authorize) return false;
  const source = Function.prototype.toString.call(authorize);
  return authorize.length > 3 || !PLAIN_PARAMETERS.test(source) || /\b(arguments|eval|native code)\b/.test(source);
}

/** Whether a condition filters only by state, like `{ archived: false }`, and so doesn't separate tenants. */
export function picksOnlyByState({ model }: Resource, where: unknown): boolean {
  const isState = ([name]: [unknown, unknown]) =>
    typeof name === 'string' && /^(BOOLEAN|ENUM|DATE|DATEONLY)$/.test(typeKey(attributesOf(model)[name]) ?? '');
  return conditionsOf(where).every(isState);
}

function hidesOnlyByState(resource: Resource): boolean {
  const { where, include } = scopeOf(resource.model);
  return include === undefined && picksOnlyByState(resource, where);
}

export function divisionOf(resource: Resource, scope: unknown, byRecord: boolean): Division {
  const { model } = resource;
  // `null` or `false` may be meant as "no rows", and Sequelize would read them as "all rows".
  if (scope !== undefined && (typeof scope !== 'object' || scope === null)) {
    throw new TypeError(`\`scope\` must give a condition or undefined, but gave ${String(scope)} for ${model.name}.`);
  }
  return {
    scope: scope as WhereOptions | undefined,
    byRecord,
    byHooks: hasHooks(model, FIND_HOOKS),
    byDefaultScope: scope === undefined && !hidesOnlyByState(resource),
  };
}

export function isDivided({ scope, byRecord, byHooks, byDefaultScope }: Division): boolean {
  return scope !== undefined || byRecord || byHooks || byDefaultScope;
}
