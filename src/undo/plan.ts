import { isOpen } from '../audit/entry';
import type { Entry } from '../audit/entry';
import { loadInventory } from '../audit/inventory';
import type { Inventory } from '../audit/inventory';
import { addCount } from '../counts';
import type { Session } from '../database/session';
import { ForeignKeys } from '../foreign-keys';
import type { ModelClass } from '../model/metadata';
import { modelsBeside } from '../model/schemas';
import type { NotUndoable } from '../notices/words/undo';
import { Notices } from '../plan/data/notices';
import type { Counts } from '../terms';
import { planAdjusting } from './adjust';
import type { Adjusting } from './adjust';
import type { UndoCall } from './call';
import { byTable, rowsWhere, sizeOf, staying, subset } from './data';
import type { Planning, RowsByTable, RunRows } from './data';
import { planFiles } from './files';
import type { FileRemoval } from './files';
import { checkNotInUse } from './in-use';
import { blockRows, checkInScope } from './naming';
import { findOwnRows, leaveRowsOfOthers, modelOf } from './own-rows';
import type { Findings } from './own-rows';

/** What an undo deletes. A preview is a view of it. */
export interface UndoPlan {
  notices: Notices;
  groups: RunRows[];
  going: RowsByTable;
  removals: FileRemoval[];
  adjusting: Adjusting;
  keys: ForeignKeys;
  searchPath?: string;
}

async function inventoryToUndo(session: Session, entry: Entry): Promise<Inventory | NotUndoable> {
  if (entry.details.undoes) return 'is_undo';
  if (entry.status !== 'succeeded') return isOpen(entry) ? 'unfinished' : 'failed';
  const inventory = await loadInventory(session, entry.id);
  if (!inventory) return 'earlier_release';
  if (inventory.version !== 1) return 'later_release';
  return inventory.irreversible ?? inventory;
}

/** The application's models, in each schema that the run wrote to. */
function modelsAround(planning: Planning, { rows }: Inventory): ModelClass[] {
  const written = new Set(rows.flatMap((made) => modelOf(planning, made) ?? []));
  return [...new Set([...written].flatMap((model) => Object.values(modelsBeside(model))))];
}

async function checkEdits(planning: Planning, rows: RunRows): Promise<void> {
  const { notices, call } = planning;
  const { made, model, edited } = rows;
  if (!made.updatedAt && !made.version) {
    // An edit to a row that is nothing but its key, or that has a checksum, makes it another row.
    const hasValues = rows.table.columns.length > made.columns.length + (made.createdAt ? 1 : 0);
    if (hasValues && !made.contents && sizeOf(rows) > 0) notices.warn({ reason: 'edits_unknown', model: model.name });
    return;
  }
  const changed = subset(
    rows,
    rowsWhere(rows, (row) => edited[row]),
  );
  if (call.options.force) notices.tally({ reason: 'edits_lost', model: model.name, count: sizeOf(changed) });
  else if (sizeOf(changed) > 0) await blockRows(planning, model, changed, { reason: 'edited' });
}

/** Decides what goes, and writes nothing. With `locks`, nobody can change those rows or point at them afterwards. */
export async function planUndo(call: UndoCall, session: Session, entry: Entry, locks: boolean): Promise<UndoPlan> {
  const notices = new Notices();
  const planning: Planning = { call, session, notices, locks };
  const inventory = entry.undone ? undefined : await inventoryToUndo(session, entry);
  const keys = new ForeignKeys(session, typeof inventory === 'object' ? modelsAround(planning, inventory) : []);
  const nothing: UndoPlan = {
    notices,
    groups: [],
    going: new Map(),
    removals: [],
    adjusting: { counts: {}, gaps: [], recounts: [] },
    keys,
  };
  if (typeof inventory === 'string') notices.block({ reason: 'not_undoable', why: inventory });
  if (typeof inventory !== 'object') return nothing;

  await session.checkTables(inventory.rows.map(({ table }) => table));
  keys.expectTo(inventory.rows.map(({ table }) => table));
  const findings: Findings[] = [];
  for (const made of inventory.rows) {
    const found = await findOwnRows(planning, entry, made);
    if ('missing' in found) notices.block({ reason: 'schema_changed', ...found });
    else findings.push(found);
  }
  if (findings.length < inventory.rows.length) return nothing;
  await leaveRowsOfOthers(planning, keys, findings);
  const groups = findings.map(({ own }) => own);
  const going = byTable(groups);

  for (const rows of groups) await checkInScope(planning, rows);
  if (notices.blockers.length > 0) return nothing;
  for (const { own, others } of findings) {
    const [model, count] = [own.model.name, sizeOf(staying(going, others))];
    notices.tally({ reason: 'rows_replaced', model, count });
    // No statement could delete the one without the other.
    if (count < sizeOf(others)) notices.block({ reason: 'same_as_other', model });
  }
  for (const { message } of keys.problems) {
    notices.warn({
      reason: 'ignored_rule',
      problem: `Keys that only these rules declare were not looked for: ${message}`,
    });
  }
  await checkNotInUse(planning, keys, going);
  for (const rows of groups) await checkEdits(planning, rows);
  const removals = await planFiles(planning, entry, inventory.files, keys, going);
  const adjusting = await planAdjusting(planning, inventory, going);
  return { notices, keys, groups, going, removals, adjusting, searchPath: inventory.searchPath };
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
