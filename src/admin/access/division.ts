import type { WhereOptions } from 'sequelize';
import { attributesOf, hasHooks, scopeOf, typeKey } from '../../db/sequelize/metadata';
import { conditionsOf } from '../../db/sequelize/where';
import type { Resource } from '../models/resource';
import type { AdminOptions } from '../options';

/** The ways in which one model's rows may be divided among tenants, as one actor meets them. */
export interface Division {
  /** The actor's part, from the `scope` option. */
  scope?: WhereOptions;
  /** `authorize` may look at records. */
  byRecord: boolean;
  /** A hook may hide rows from a query. */
  byHooks: boolean;
  /** The default scope hides rows, and they may be another tenant's. */
  byDefaultScope: boolean;
}

const FIND_HOOKS = ['beforeFind', 'beforeFindAfterExpandIncludeAll', 'beforeFindAfterOptions', 'afterFind'];

/** A list of parameters without a default, a rest or a comment, or an arrow function's only one. */
const PLAIN_PARAMETERS = /^(?:[\w$\s]*\([^()=./]*\)|[\w$\s]+=>)/;

/**
 * True unless it is certain that the function can't see its fourth argument. `length` alone can't tell: it stops at
 * a default or a rest parameter, and says nothing of `arguments` or of what a bound function passes on.
 */
export function maySeeRecords(authorize: AdminOptions['authorize']): boolean {
  if (!authorize) return false;
  const source = Function.prototype.toString.call(authorize);
  return authorize.length > 3 || !PLAIN_PARAMETERS.test(source) || /\b(arguments|eval|native code)\b/.test(source);
}

/** A condition such as `{ archived: false }` picks rows for their state, which doesn't tell tenants apart. */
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
