import type { WhereOptions } from 'sequelize';
import type { Cell } from '../../../db/dialects/schema';
import type { ModelClass } from '../../../db/sequelize/metadata';
import { liveWhere } from '../../../db/sequelize/where';
import { chunks, KEYS_PER_QUERY } from '../../../support/collections';
import { tooLarge } from '../checks/limits';
import type { Context } from '../context';
import type { Branch } from '../data/branch';
import type { Field } from '../data/field';
import type { RowSet } from '../data/row-set';
import { MAX_OMITTED_ROWS } from '../omit/list';
import type { Condition, Search } from '../source/contract';
import { positionFields } from '../values/order';
import { ageField } from '../values/timestamps';
import type { Found } from './walker';

export function conditions(...wheres: (WhereOptions | Record<string, unknown> | undefined)[]): Condition[] {
  return wheres.flatMap((where) => (where ? { where: where as WhereOptions } : []));
}

export function notDeleted(model: ModelClass): Condition[] {
  return conditions(liveWhere(model));
}

/** The conditions that the call's `scope` puts on a model's rows. */
export function inScope({ request }: Context, model: ModelClass): Condition[] {
  const { scope = {} } = request.options;
  return conditions(Object.hasOwn(scope, model.name) ? scope[model.name] : undefined);
}

/** The field's distinct non-null values in these rows, in batches. */
export function valueBatches(field: Field, ids: readonly number[]): Generator<Cell[]> {
  const values = new Set(ids.map((row) => field.cells[row] as Cell));
  values.delete(null);
  return chunks([...values], KEYS_PER_QUERY);
}

/** The fields that the plan needs for every row. Reading them together with the key saves a query. */
export function neededFields(context: Context, rows: RowSet, model: ModelClass): Field[] {
  const family = context.request.book.family(model);
  const type = family ? [rows.field(model, family.attribute)] : [];
  for (const field of type) field.structural = true;
  const age = ageField(rows, model);
  // An archive may lack a column that its rules left out.
  const naming = context.source.isUntrusted ? [] : rows.namingFields;
  const positions = positionFields(context, rows, model);
  return [...rows.identity, ...rows.keyFields, ...naming, ...type, ...(age ? [age] : []), ...positions];
}

/** `also` lists extra fields to read besides `neededFields`. */
export async function find(context: Context, search: Search, values: Cell[], also: readonly Field[]): Promise<Found> {
  const { source, request, plan } = context;
  const { rows, model } = search;
  const fields = [...new Set([...neededFields(context, rows, model), search.key, ...also])];
  // The search may return rows that are omitted, or in the plan or the dictionary. They don't count towards the limit.
  const omitted = request.omit.isEmpty ? 0 : MAX_OMITTED_ROWS;
  const room = request.limits.rows - plan.size + rows.size + (request.known.of(model)?.size ?? 0) + omitted;
  const vectors = await source.find(search, values, fields, Math.min(room, 2 ** 32));
  if (!vectors) throw tooLarge(context, 'rows');
  return { rows, model, fields, vectors };
}

/** Counts the related rows that the search excludes, and adds a notice for each reason. */
export async function reportLeftOut(context: Context, search: Search, values: Cell[], branch: Branch): Promise<void> {
  if (context.request.uncounted || search.allowed.length + search.live.length + search.filter.length === 0) return;
  const { notices } = context.plan;
  const { outside, hidden, deleted, filtered } = await context.source.countLeftOut(search, values);
  const about = { model: branch.model, path: branch.path.join('.') };
  branch.skipped += deleted + filtered;
  if (hidden > 0) context.hiding.push({ search, values });
  if (outside > 0) notices.block({ reason: 'source_outside_scope', ...about });
  notices.tally({ reason: 'soft_deleted', ...about, count: deleted });
  notices.tally({ reason: 'filtered', ...about, rule: 'where', count: filtered });
}
