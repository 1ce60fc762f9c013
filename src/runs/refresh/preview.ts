import { keyToken, toKey, tupleToken } from '../../engine/cells/keys';
import { warningOf } from '../../support/notices';
import { Retries } from '../runner/retries';
import { withSessions } from '../runner/sessions';
import { columnNamed } from '../tracking/columns';
import type { RefreshCall } from './call';
import type { RowDifferences } from './differences';
import { type RefreshPlan, summaryOf, withRefreshPlan } from './plan';
import type { RefreshPreview, RefreshRows } from './types';

function previewOf(plan: RefreshPlan): RefreshPreview {
  const { ledger, notices } = plan.refreshing;
  const summary = summaryOf(plan);
  if (ledger.changesRows) summary.warnings.push(warningOf({ reason: 'refresh_is_final' }));
  return { ...summary, changes: ledger.changes, blockers: notices.blockers, fingerprint: plan.fingerprint };
}

/** A link is tracked by its two ends, but a permission check loads it by its primary key. */
function usePrimaryKeys({ model, table, tracked, identity, inCopy }: RowDifferences, rows: RefreshRows): void {
  const names = model.primaryKeyAttributes;
  const lists = [rows.updated.get(model.name)?.keys, rows.deleted.get(model.name)].filter((keys) => keys !== undefined);
  const parts = names.map((name) => identity[table.identity.indexOf(columnNamed(model, table, name)!)]);
  const isKey = names.every((name) => tracked.keyNames.includes(name)) && names.length === tracked.keyNames.length;
  if (lists.length === 0 || isKey || names.length === 0 || !parts.every(Boolean)) return;
  const places = new Map(tracked.copyKeys.flatMap((key, at) => (inCopy[at] ? [[tupleToken(key), at] as const] : [])));
  for (const keys of lists) {
    for (const [i, key] of keys.entries()) {
      const at = places.get(keyToken(tracked.keyNames, key))!;
      keys[i] = toKey(
        names,
        parts.map((cells) => cells[at]),
      );
    }
  }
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
        for (const of of plan.work?.refreshing.differences ?? []) usePrimaryKeys(of, rows);
        return { preview: previewOf(plan), rows };
      });
    }),
  );
}
