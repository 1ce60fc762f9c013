import { tableNameOf } from '../../db/sequelize/metadata';
import { columnSql, normalize } from '../../db/sessions/columns';
import { chunks } from '../../support/collections';
import { aliasOf } from '../plan/source/conditions';
import type { Query, Survey, Values } from './survey';

/** MySQL joins at most 61 tables, and SQLite 64. */
const QUERIES_AT_ONCE = 30;

/** For each query, the primary key and the `among` attribute of one of its rows. Many queries share a statement. */
export async function firstRows(
  survey: Survey,
  queries: readonly (Query & Required<Pick<Query, 'among'>>)[],
): Promise<(Values | undefined)[]> {
  const { session } = survey;
  const { dialect } = session;
  await session.checkTables(queries.map(({ model }) => tableNameOf(model)));
  const parts = [];
  for (const [at, query] of queries.entries()) {
    const { model, among } = query;
    const found = await survey.from(query);
    if (!found) continue;
    const read = [...new Set([among[0], ...model.primaryKeyAttributes])].flatMap((name, i) => {
      const column = survey.columnOf(found.table, model, name);
      return column ? { at, name, column, as: `c${i}` } : [];
    });
    const list = read.map(({ column, as }) => `${columnSql(dialect, column, aliasOf(dialect, model))} AS ${as}`);
    parts.push({ read, join: `LEFT JOIN (SELECT ${list.join(', ')} ${found.sql} LIMIT 1) AS _r${at} ON 1 = 1` });
  }

  const rows: (Values | undefined)[] = queries.map(() => undefined);
  for (const batch of chunks(parts, QUERIES_AT_ONCE)) {
    const read = batch.flatMap((part) => part.read);
    const expressions = read.map(({ at, column, as }) => dialect.read(column, `_r${at}.${as}`));
    const rest = `FROM (SELECT 1 AS one) AS _one ${batch.map(({ join }) => join).join(' ')}`;
    const vectors = await dialect.cells(session, expressions, rest);
    read.forEach(({ at, name, column }, i) => {
      const [cell] = normalize(column, vectors[i]);
      if (cell !== null) rows[at] = { ...rows[at], [name]: cell };
    });
  }
  return rows;
}
