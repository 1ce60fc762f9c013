import { amongSql } from '../../db/sessions/columns';
import { chunks, KEYS_PER_QUERY } from '../../support/collections';
import { failure } from '../../support/errors';
import type { Context } from '../plan/context';
import { inScope } from '../plan/rows/search';
import { aliasOf, conditionSql } from '../plan/source/conditions';

/** Rules, hooks and triggers can all change the scope's attributes, so the written rows are checked in the database. */
export async function checkCopiesInScope(context: Context): Promise<void> {
  const { target, plan, request } = context;
  const { dialect } = target;
  for (const rows of request.options.scope ? plan.written : []) {
    for (const [model, ids] of rows.grouped(({ rules }) => rules.model)) {
      const copyModel = context.targetModel(model);
      const allowed = inScope(context, model);
      // Copies without a key can't be read back. They have their sources' values, except where a rule changed one.
      if (allowed.length === 0 || rows.locator.length === 0) continue;
      const alias = aliasOf(dialect, copyModel);
      const isOutside = `CASE WHEN ${conditionSql(dialect, copyModel, allowed)} THEN 0 ELSE 1 END = 1`;
      for (const batch of chunks(ids, KEYS_PER_QUERY)) {
        const isCopy = amongSql(dialect, rows.copyVectors(rows.locator, batch), alias);
        const sql = `SELECT 1 FROM ${rows.target.table.sql} AS ${alias} WHERE ${isCopy} AND ${isOutside} LIMIT 1`;
        if ((await target.select(sql)).length > 0) throw failure({ reason: 'copy_outside_scope', model: model.name });
      }
    }
  }
}
