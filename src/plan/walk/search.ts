import type { WhereOptions } from 'sequelize';
import { chunks, KEYS_PER_QUERY } from '../../database/batches';
import { amongSql, readColumns } from '../../database/columns';
import type { Session } from '../../database/session';
import type { Cell } from '../../dialects/schema';
import { attributeOf, managedAttributes } from '../../model/metadata';
import type { ModelClass } from '../../model/metadata';
import { whereSql } from '../../model/sql';
import { countOf } from '../../text';
import type { Branch } from '../branch';
import type { Field } from '../field';
import type { RowSet } from '../row-set';
import type { Found, Walker } from './walker';

/** A query that finds more than this is counted before the rest is read. */
const UNCOUNTED_ROWS = 100_000;
/** A dialect's way of reading many rows costs more for a few, so a search that is likely small tries without it. */
const [FEW_OWNERS, FEW_ROWS] = [10, 1000];

/** A search for the rows of a model whose `key` holds one of some values. */
export interface Search {
  model: ModelClass;
  rows: RowSet;
  key: Field;
  /** Conditions that are part of the relation itself: rows that fail them are not related. */
  scope: string[];
  /** Rows that fail these are related, but left out. */
  live: string[];
  filter: string[];
  /** Fields to read besides those that every row needs. */
  also?: Field[];
}

export function conditions(
  model: ModelClass,
  ...wheres: (WhereOptions | Record<string, unknown> | undefined)[]
): string[] {
  return wheres.flatMap((where) => (where ? whereSql(model, where) : []));
}

/** The condition that a row is not soft-deleted. */
export function notDeleted(model: ModelClass): string[] {
  const { deletedAt } = managedAttributes(model);
  if (!deletedAt || !model.options.paranoid) return [];
  return conditions(model, { [deletedAt]: attributeOf(model, deletedAt)?.defaultValue ?? null });
}

/** The table goes by its model's name, as it does in Sequelize's own queries: a literal in `where` may use that. */
export function aliasOf({ dialect }: Session, model: ModelClass): string {
  return dialect.quote(model.name);
}

/** The distinct values that the rows hold, in batches. */
export function valueBatches(field: Field, ids: readonly number[]): Generator<Cell[]> {
  const values = new Set(ids.map((row) => field.cells[row] as Cell));
  values.delete(null);
  return chunks([...values], KEYS_PER_QUERY);
}

function from(session: Session, search: Search, values: Cell[], more: string[]): string {
  const alias = aliasOf(session, search.model);
  const related = amongSql(session.dialect, [{ column: search.key.source, cells: values }], alias);
  return `FROM ${search.rows.table.sql} AS ${alias} WHERE ${[related, ...search.scope, ...more].join(' AND ')}`;
}

async function countRows(session: Session, rest: string): Promise<number> {
  const [row] = await session.select(`SELECT count(*) AS n FROM (SELECT 1 AS one ${rest}) AS _counted`);
  return Number(row.n);
}

export function count({ plan }: Walker, search: Search, values: Cell[]): Promise<number> {
  return countRows(plan.source, from(plan.source, search, values, [...search.live, ...search.filter]));
}

/** The fields that the plan needs of every row, which cost nothing more when they are read with its key. */
export function neededFields({ plan }: Walker, rows: RowSet, model: ModelClass): Field[] {
  const family = plan.request.book.family(model);
  const type = family ? [Object.assign(rows.field(model, family.attribute), { structural: true })] : [];
  return [...rows.identity, ...rows.keyFields, ...type];
}

export const viewProblem = ({ name }: ModelClass) => `${name} is a view, and only the rows of tables can be copied.`;

export async function find(walker: Walker, search: Search, values: Cell[]): Promise<Found> {
  const { source, request, size } = walker.plan;
  const { rows, model } = search;
  const fields = [...new Set([...neededFields(walker, rows, model), search.key, ...(search.also ?? [])])];
  if (rows.table.isView) {
    walker.plan.notices.block('not_cloneable', `${viewProblem(model)} Switch off the relation that leads to it.`, {
      model: model.name,
    });
    return { rows, model, fields, vectors: fields.map(() => []) };
  }
  const rest = from(source, search, values, [...search.live, ...search.filter]);
  const columns = fields.map((field) => field.source);
  const read = (limit: number) =>
    readColumns(source, columns, `${rest} LIMIT ${limit + 1}`, {
      alias: aliasOf(source, model),
      many: limit > FEW_ROWS,
    });

  // Rows that are in the plan or the dictionary already may be found again without adding to it.
  const room = Math.min(request.limits.rows - size + rows.size + (request.known.of(model)?.size ?? 0), 2 ** 32);
  const few = source.dialect.integers && values.length <= FEW_OWNERS ? await read(Math.min(room, FEW_ROWS)) : undefined;
  let vectors = few && few[0].length <= FEW_ROWS ? few : await read(Math.min(room, UNCOUNTED_ROWS));
  if (vectors[0].length > room) throw walker.tooManyRows();
  if (vectors[0].length > UNCOUNTED_ROWS) {
    if ((await countRows(source, `${rest} LIMIT ${room + 1}`)) > room) throw walker.tooManyRows();
    vectors = await read(room);
  }
  return { rows, model, fields, vectors };
}

/** Counts the related rows that the search leaves out, and says why. */
export async function reportLeftOut({ plan }: Walker, search: Search, values: Cell[], branch: Branch): Promise<void> {
  const { live, filter } = search;
  if (live.length + filter.length === 0) return;
  const all = (parts: string[]) => ['1 = 1', ...parts].join(' AND ');
  const [row] = await plan.source.select(
    `SELECT sum(CASE WHEN ${all(live)} THEN 0 ELSE 1 END) AS deleted,
       sum(CASE WHEN ${all([...live, ...filter])} THEN 0 ELSE 1 END) AS left_out ${from(plan.source, search, values, [])}`,
  );
  const [deleted, leftOut] = [Number(row.deleted), Number(row.left_out)];
  const { model } = branch;
  const path = branch.path.join('.');
  branch.skipped += leftOut;
  plan.notices.tally(
    path,
    { code: 'soft_deleted', model, count: deleted },
    (count) => `${countOf(count, `soft-deleted ${model} row`)} skipped in "${path}".`,
  );
  plan.notices.tally(
    path,
    { code: 'filtered', model, count: leftOut - deleted },
    (count) => `${countOf(count, `${model} row`)} skipped in "${path}" by the rule's "where".`,
  );
}
