import type { ModelClass } from '../../db/sequelize/metadata';
import { rowsSql } from '../../engine/references/row-queries';
import { Retries } from '../runner/retries';
import { withSessions } from '../runner/sessions';
import { entryToUndo, type UndoCall } from './call';
import { batchesOf, sizeOf } from './data';
import { planUndo, summaryOf } from './plan';
import type { UndoPreview } from './types';

/** A batch of the rows to delete, as an SQL condition for a given table alias. */
export interface RowsToDelete {
  model: ModelClass;
  count: number;
  where(alias: string): string;
}

/** What an undo would do, and the rows that it would delete. */
export async function previewUndo(call: UndoCall): Promise<{ preview: UndoPreview; rows: Iterable<RowsToDelete> }> {
  const { signal } = call.options;
  const plan = await new Retries(call, call.runId, signal).run(() =>
    withSessions(call, { readOnly: true, signal }, async ({ source }) =>
      planUndo(call, source, await entryToUndo(source, call.runId), false),
    ),
  );
  function* rows(): Generator<RowsToDelete> {
    for (const group of plan.groups) {
      for (const batch of batchesOf(group)) {
        yield {
          model: group.model,
          count: sizeOf(batch),
          where: (alias) => rowsSql(call.source.dialect, batch, alias),
        };
      }
    }
  }
  return {
    preview: { ...summaryOf(plan), blockers: plan.notices.blockers, fingerprint: plan.fingerprint },
    rows: rows(),
  };
}
