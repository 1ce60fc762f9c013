import { findColumn } from '../../db/dialects/schema';
import { attributeOf, type ModelClass } from '../../db/sequelize/metadata';
import { areDisjoint, digestScope, termsFor } from '../../db/sequelize/scope-digest';
import { columnSql, readColumns } from '../../db/sessions/columns';
import { keyPart } from '../../engine/cells/encode';
import { toKey } from '../../engine/cells/keys';
import { aliasOf, conditionSql } from '../../engine/plan/source/conditions';
import { type Rows, rowsSql } from '../../engine/references/row-queries';
import type { ErrorFacts } from '../../support/notices';
import type { Key } from '../../support/terms';
import type { Entry } from '../audit/entry';
import { batchesOf, type Deleting, type ModelRows, type Planning, sizeOf } from './data';

function scopeOf({ call, session }: Deleting, model: ModelClass): string | undefined {
  const { scope = {} } = call.options;
  const where = Object.hasOwn(scope, model.name) ? scope[model.name] : undefined;
  return where && conditionSql(session.dialect, model, [{ where }]);
}

/** The primary keys of those of the rows that are inside the call's scope. */
export async function keysOf(planning: Planning, model: ModelClass, rows: Rows): Promise<Key[]> {
  const { session } = planning;
  const { dialect, database } = session;
  const names = model.primaryKeyAttributes;
  const columns = names.flatMap((name) => findColumn(rows.table.columns, attributeOf(model, name)!.field) ?? []);
  if (names.length === 0 || columns.length < names.length) return [];
  const alias = aliasOf(dialect, model);
  const keys: Key[] = [];
  for (const batch of batchesOf(rows)) {
    const where = `${rowsSql(dialect, batch, alias)} AND ${scopeOf(planning, model) ?? '1 = 1'}`;
    const order = columns.map((column) => columnSql(dialect, column, alias));
    const vectors = await readColumns(
      session,
      columns,
      `FROM ${rows.table.sql} AS ${alias} WHERE ${where} ORDER BY ${order}`,
      { alias },
    );
    for (const row of vectors[0].keys())
      keys.push(
        toKey(
          names,
          vectors.map((cells, i) => keyPart(database, columns[i], cells[row])),
        ),
      );
  }
  return keys;
}

/** Adds a blocker for each row. Rows that have no key or are out of scope share one blocker, without a key. */
export async function blockRows(
  planning: Planning,
  model: ModelClass | undefined,
  rows: Rows,
  facts: ErrorFacts,
): Promise<void> {
  const { notices } = planning;
  const keys = model ? await keysOf(planning, model, rows) : [];
  const about = { ...facts, model: model?.name };
  for (const key of keys) notices.block({ ...about, key });
  if (keys.length < sizeOf(rows)) notices.block(about);
}

/** A run stays its tenant's, also when no row is left to show whose it was. */
export function checkRunInScope({ call, notices }: Planning, { details }: Entry): void {
  const scope = digestScope(call.settings.sequelize.models, call.options.scope);
  const foreign = details.records.find(({ model }) =>
    areDisjoint(termsFor(scope, model), termsFor(details.scope, model)),
  );
  if (foreign) notices.block({ reason: 'undo_outside_scope', model: foreign.model });
}

export async function checkInScope(
  planning: Deleting,
  rows: ModelRows,
  run: 'undo' | 'refresh' = 'undo',
): Promise<void> {
  const { session, notices } = planning;
  const { dialect } = session;
  const { model, table } = rows;
  const allowed = scopeOf(planning, model);
  const alias = aliasOf(dialect, model);
  for (const batch of allowed ? batchesOf(rows) : []) {
    const where = `${rowsSql(dialect, batch, alias)} AND CASE WHEN ${allowed} THEN 0 ELSE 1 END = 1`;
    const outside = await session.select(
      `SELECT 1 FROM ${table.sql} AS ${alias} WHERE ${where} LIMIT 1${session.lock}`,
    );
    if (outside.length > 0) return notices.block({ reason: `${run}_outside_scope`, model: model.name });
  }
}
