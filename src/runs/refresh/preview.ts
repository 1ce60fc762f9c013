import { tableKey } from '../../db/sequelize/metadata';
import { toKey } from '../../engine/cells/keys';
import { type TrackedKeys, trackedKeysOf } from '../../support/inside-copy';
import { warningOf } from '../../support/notices';
import { deletedFilesOf } from '../../support/preview-details';
import { Retries } from '../runner/retries';
import { withSessions } from '../runner/sessions';
import type { KeyList } from '../tracking/keys';
import type { RefreshCall } from './call';
import { conflictStates } from './conflict-states';
import { type RefreshPlan, summaryOf, withRefreshPlan } from './plan';
import type { Refreshing } from './refreshing';
import { nameForChecks } from './touched-rows';
import type { RefreshPreview, RefreshRows } from './types';

type TrackedTable = { name: string; keyNames: string[] } & Record<'source' | 'copy', KeyList>;

function trackedKeys({ copy }: RefreshCall, { track, differences }: Refreshing): TrackedKeys {
  // Hold on to the keys alone, so that a preview doesn't keep the checksums in memory.
  const tables = differences.map(({ model, tracked: { keyNames, sourceKeys, copyKeys } }) => ({
    name: tableKey(model),
    keyNames,
    source: sourceKeys,
    copy: copyKeys,
  }));
  return { root: { table: tableKey(copy.model), key: track.copyKey }, of: keysIn.bind(null, tables) };
}

function keysIn(tables: TrackedTable[], table: string, side: 'source' | 'copy') {
  return tables
    .filter(({ name }) => name === table)
    .flatMap(({ keyNames, [side]: keys }) =>
      Array.from({ length: keys.length }, (_, at) => toKey(keyNames, keys.at(at))),
    );
}

function previewOf(call: RefreshCall, plan: RefreshPlan): RefreshPreview {
  const { ledger, notices } = plan.refreshing;
  const summary = summaryOf(plan);
  if (ledger.changesRows) summary.warnings.push(warningOf({ reason: 'refresh_is_final' }));
  const preview = { ...summary, changes: ledger.changes, blockers: notices.blockers, fingerprint: plan.fingerprint };
  deletedFilesOf.set(preview, ledger.deletedFiles);
  if (plan.work) trackedKeysOf.set(preview, trackedKeys(call, plan.work.refreshing));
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
        return { preview: previewOf(call, plan), rows };
      });
    }),
  );
}
