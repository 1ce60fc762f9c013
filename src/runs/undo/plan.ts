import type { ModelClass } from '../../db/sequelize/metadata';
import { modelsBeside } from '../../db/sequelize/schemas';
import type { Session } from '../../db/sessions/session';
import { Notices } from '../../engine/plan/data/notices';
import { ReferenceGraph } from '../../engine/references';
import { addCount } from '../../support/counts';
import type { NotUndoable } from '../../support/notices/words/undo';
import type { Counts } from '../../support/terms';
import { type Entry, isOpen } from '../audit/entry';
import { type Inventory, isKnownVersion, loadInventory } from '../audit/inventory';
import { headsOfRun } from '../tracking/store';
import { type Adjusting, planAdjusting } from './adjust';
import type { UndoCall } from './call';
import { byTable, type Planning, type RowsByTable, type RunRows, sizeOf, splitByOwner, staying } from './data';
import { checkEdits } from './edits';
import { type FileRemoval, planFiles } from './files';
import { NO_LOSSES, takeFingerprint } from './fingerprint';
import { checkNoneHidden, checkSameView, warnOfUnseenRows } from './hidden-rows';
import { checkNotInUse } from './in-use';
import { checkInScope, checkRunInScope } from './naming';
import { findOwnRows, modelOf } from './own-rows';
import { judgeByNeighbours } from './ownership';
import { relationsOfRun } from './relations';

/** What an undo deletes. A preview is a view of it. */
export interface UndoPlan {
  notices: Notices;
  groups: RunRows[];
  toDelete: RowsByTable;
  removals: FileRemoval[];
  adjusting: Adjusting;
  keys: ReferenceGraph;
  searchPath?: string;
  fingerprint: string;
}

async function inventoryToUndo(session: Session, entry: Entry, locks: boolean): Promise<Inventory | NotUndoable> {
  if (entry.details.undoes) return 'is_undo';
  if (entry.details.refreshes) return 'is_refresh';
  if (entry.status !== 'succeeded') return isOpen(entry) ? 'unfinished' : 'failed';
  if ((await headsOfRun(session, entry, locks)).some(({ changedAt }) => changedAt)) return 'refreshed';
  const inventory = await loadInventory(session, entry.id);
  if (!inventory) return 'earlier_release';
  if (!isKnownVersion(inventory)) return 'later_release';
  return inventory.irreversible ?? inventory;
}

/** The application's models, in each schema that the run wrote to. */
function modelsAround(planning: Planning, { rows }: Inventory): ModelClass[] {
  const written = new Set(rows.flatMap((made) => modelOf(planning, made) ?? []));
  return [...new Set([...written].flatMap((model) => Object.values(modelsBeside(model))))];
}

/** Decides what to delete, and writes nothing. With `locks`, others can no longer change or reference those rows. */
export async function planUndo(call: UndoCall, session: Session, entry: Entry, locks: boolean): Promise<UndoPlan> {
  const notices = new Notices();
  const planning: Planning = { call, session, notices, locks };
  const inventory = entry.undone ? undefined : await inventoryToUndo(session, entry, locks);
  const byKey = typeof inventory === 'object' ? relationsOfRun(planning, inventory) : [];
  const keys = new ReferenceGraph(
    session,
    typeof inventory === 'object' ? modelsAround(planning, inventory) : [],
    byKey,
  );
  const nothing: UndoPlan = {
    notices,
    groups: [],
    toDelete: new Map(),
    removals: [],
    adjusting: { counts: {}, gaps: [], recounts: [] },
    keys,
    fingerprint: NO_LOSSES,
  };
  if (typeof inventory === 'string') notices.block({ reason: 'not_undoable', why: inventory });
  if (typeof inventory !== 'object') return nothing;

  await session.checkTables(inventory.rows.map(({ table }) => table));
  keys.expectTo(inventory.rows.map(({ table }) => table));
  checkRunInScope(planning, entry);
  await checkSameView(planning, inventory);
  if (notices.blockers.length > 0) return nothing;
  const found: RunRows[] = [];
  for (const made of inventory.rows) {
    const rows = await findOwnRows(planning, entry, made);
    if ('missing' in rows) notices.block({ reason: 'schema_changed', ...rows });
    else found.push(rows);
  }
  await checkNoneHidden(planning, found);
  if (notices.blockers.length > 0) return nothing;
  await judgeByNeighbours(keys, found);
  const findings = found.map(splitByOwner);
  const groups = findings.map(({ own }) => own);
  const toDelete = byTable(groups);

  for (const rows of groups) await checkInScope(planning, rows);
  if (notices.blockers.length > 0) return nothing;
  for (const { own, others } of findings) {
    const [model, count] = [own.model.name, sizeOf(staying(toDelete, others))];
    notices.tally({ reason: 'rows_replaced', model, count });
    // A row to keep has the same identity as a row to delete, so no statement could delete only one of them.
    if (count < sizeOf(others)) notices.block({ reason: 'same_as_other', model });
  }
  for (const { message } of keys.problems) {
    notices.warn({
      reason: 'ignored_rule',
      problem: `Keys that only these rules declare were not looked for: ${message}`,
    });
  }
  await checkNotInUse(planning, keys, toDelete);
  for (const rows of groups) await checkEdits(planning, keys, toDelete, rows);
  const unseen = await warnOfUnseenRows(planning, keys, toDelete);
  const removals = await planFiles(planning, entry.finishedAt!, inventory.files, keys, toDelete);
  const adjusting = await planAdjusting(planning, inventory, toDelete, byKey);
  const fingerprint = takeFingerprint(planning, { groups, removals, unseen });
  return { notices, keys, groups, toDelete, removals, adjusting, searchPath: inventory.searchPath, fingerprint };
}

export function summaryOf({ groups, adjusting, removals, notices }: UndoPlan) {
  const counts: Counts = {};
  for (const rows of groups) if (sizeOf(rows) > 0) addCount(counts, rows.model.name, sizeOf(rows));
  return {
    counts,
    adjusts: adjusting.counts,
    files: removals.flatMap(({ files }) => files),
    warnings: notices.warnings,
  };
}
