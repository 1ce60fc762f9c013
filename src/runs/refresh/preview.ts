import { warningOf } from '../../support/notices';
import { deletedFilesOf } from '../../support/preview-details';
import { Retries } from '../runner/retries';
import { withSessions } from '../runner/sessions';
import type { RefreshCall } from './call';
import { conflictStates } from './conflict-states';
import { type RefreshPlan, summaryOf, withRefreshPlan } from './plan';
import { nameForChecks } from './touched-rows';
import type { RefreshPreview, RefreshRows } from './types';

function previewOf(plan: RefreshPlan): RefreshPreview {
  const { ledger, notices } = plan.refreshing;
  const summary = summaryOf(plan);
  if (ledger.changesRows) summary.warnings.push(warningOf({ reason: 'refresh_is_final' }));
  const preview = { ...summary, changes: ledger.changes, blockers: notices.blockers, fingerprint: plan.fingerprint };
  deletedFilesOf.set(preview, ledger.deletedFiles);
  return preview;
}

/** What a refresh would do. With `listsRows`, it also gives every row that the refresh would touch. */
export function previewRefresh(
  call: RefreshCall,
  listsRows = false,
): Promise<{ preview: RefreshPreview; rows: RefreshRows }> {
  const { signal } = call.options;
  return new Retries(call, call.copy.model.name, signal).run(() =>
    withSessions(call, { readOnly: true, signal }, async (sessions) => {
      const rows: RefreshRows = { read: new Map(), added: new Map(), updated: new Map(), deleted: new Map() };
      const planning = { purpose: 'preview', signal, rows: listsRows ? rows : undefined } as const;
      return withRefreshPlan(call, sessions, planning, async (plan) => {
        if (listsRows && plan.work) {
          await nameForChecks(plan.work.refreshing, rows);
          if (plan.refreshing.ledger.conflicts.length > 0) rows.conflicts = conflictStates(plan.work.refreshing);
        }
        return { preview: previewOf(plan), rows };
      });
    }),
  );
}
