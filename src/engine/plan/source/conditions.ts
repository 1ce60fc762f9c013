import type { Dialect } from '../../../db/dialects/contract';
import type { Cell } from '../../../db/dialects/schema';
import type { ModelClass } from '../../../db/sequelize/metadata';
import { whereSql } from '../../../db/sequelize/sql';
import { amongSql, columnSql } from '../../../db/sessions/columns';
import type { Condition, Search, TypeTest } from './contract';

/** The alias is the model's name, as in Sequelize's own queries, because a literal in `where` may rely on it. */
export function aliasOf(dialect: Dialect, model: ModelClass): string {
  return dialect.quote(model.name);
}

/** The SQL condition for rows that meet all the conditions. The table's alias must be `aliasOf`. */
export function conditionSql(dialect: Dialect, model: ModelClass, conditions: readonly Condition[]): string {
  const alias = aliasOf(dialect, model);
  const typeSql = (test: TypeTest) =>
    test
      .map(([field, values]) => amongSql(dialect, [{ column: field.source, cells: [...values] as Cell[] }], alias))
      .join(' AND ');

  const parts = conditions.map((condition) => {
    if ('where' in condition) return whereSql(model, condition.where);
    if ('types' in condition) return `(${condition.types.map(typeSql).join(' OR ')})`;
    const { pointer, to, meets } = condition;
    const other = aliasOf(dialect, to.model);
    const select = `SELECT ${columnSql(dialect, to.key.source, other)} FROM ${to.rows.table.sql} AS ${other}`;
    return `${columnSql(dialect, pointer.source, alias)} IN (${select} WHERE ${conditionSql(dialect, to.model, meets)})`;
  });
  return parts.join(' AND ') || '1 = 1';
}

/** FROM and WHERE for the related rows that meet `more`. `owners` is a list of key values, or an SQL condition. */
export function relatedSql(
  dialect: Dialect,
  search: Search,
  owners: Cell[] | string,
  more: readonly Condition[] = [],
): string {
  const { model, rows, key, related } = search;
  const alias = aliasOf(dialect, model);
  const among = typeof owners === 'string' ? owners : amongSql(dialect, [{ column: key.source, cells: owners }], alias);
  return `FROM ${rows.table.sql} AS ${alias} WHERE ${among} AND ${conditionSql(dialect, model, [...related, ...more])}`;
}

/** Like `relatedSql`, but only for rows that are in scope, not soft-deleted, and pass the filter. */
export function keptSql(dialect: Dialect, search: Search, owners: Cell[] | string): string {
  return relatedSql(dialect, search, owners, [...search.allowed, ...search.live, ...search.filter]);
}
