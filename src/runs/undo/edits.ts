import type { ModelClass } from '../../db/sequelize/metadata';
import { tokenAt } from '../../engine/cells/keys';
import type { ReferenceGraph } from '../../engine/references';
import { referencesBetween, type Rows } from '../../engine/references/row-queries';
import { groupBy } from '../../support/collections';
import { batchesOf, type Planning, type RowsByTable, rowsWhere, type RunRows, sizeOf, subset } from './data';
import { blockRows, keysOf } from './naming';

/** Notices name only the first few rows of each kind, so looking up more new parents would be wasted. */
const MAX_PARENTS_NAMED = 20;

/** The edited rows that now belong to a parent outside the run, grouped by that parent. */
async function movedRows(keys: ReferenceGraph, toDelete: RowsByTable, rows: RunRows, edited: number[]) {
  const { made, places, identity } = rows;
  const moves: { rows: number[]; model: ModelClass; parent: Rows }[] = [];
  const unexplained = new Map(edited.map((row) => [tokenAt(identity, row), row]));
  for (const { column, except } of made.parents ?? []) {
    for (const key of await keys.from(made.table)) {
      const { model, table: name } = key.to;
      const isParentKey = key.from.columns.length === 1 && key.from.columns[0].toLowerCase() === column.toLowerCase();
      const table = isParentKey && key.path.length === 0 && !key.uncertain && (await keys.session.findTable(name));
      if (!table || !model) continue;
      const exempt = new Set(except);
      const children = [...unexplained.values()].filter((row) => !exempt.has(places[row]));
      for (const batch of batchesOf(subset(rows, children))) {
        const { from, to } = await referencesBetween(keys.session, key, batch, table);
        const outside = [...from[0].keys()].filter((at) => toDelete.get(table.id)?.find(to, at) === undefined);
        for (const group of groupBy(outside, (at) => tokenAt(to, at)).values()) {
          const tokens = group.map((at) => tokenAt(from, at)).filter((token) => unexplained.has(token));
          if (moves.length === MAX_PARENTS_NAMED || tokens.length === 0) continue;
          const parent = subset({ table, identity: to }, [group[0]]);
          moves.push({ rows: tokens.map((token) => unexplained.get(token)!), model, parent });
          for (const token of tokens) unexplained.delete(token);
        }
      }
    }
  }
  return { moves, unmoved: [...unexplained.values()] };
}

/** Inventory version 1 has no checksums for most rows, so it detects an edit only by a timestamp or a version. */
function hidesEdits({ made, table }: RunRows): boolean {
  if (made.checksums || made.contents || made.updatedAt || made.version) return false;
  return table.columns.length > made.columns.length + (made.createdAt ? 1 : 0);
}

/** Blocks the undo for each row that is not as the run left it. With `force`, it warns of them instead. */
export async function checkEdits(planning: Planning, keys: ReferenceGraph, toDelete: RowsByTable, rows: RunRows) {
  const { notices, call } = planning;
  const { force, fingerprint } = call.options;
  const { model, verdicts, lostColumn: column } = rows;
  if (sizeOf(rows) > 0 && hidesEdits(rows)) notices.warn({ reason: 'edits_unknown', model: model.name });
  const [edited, doubtful] = ['edited', 'doubtful'].map((kind) => rowsWhere(rows, (row) => verdicts[row] === kind));

  // A row that may be someone else's is deleted only if the user has confirmed the exact preview that named it.
  const isConfirmed = force && fingerprint !== undefined;
  if (!isConfirmed && doubtful.length > 0) {
    await blockRows(planning, model, subset(rows, doubtful), { reason: 'edited_or_replaced' });
  }
  const count = edited.length + (isConfirmed ? doubtful.length : 0);
  if (count === 0) return;
  if (column) {
    if (force) notices.warn({ reason: 'edits_unchecked', model: model.name, column });
    else notices.block({ reason: 'edits_uncheckable', model: model.name, column });
    return;
  }
  if (force) return notices.tally({ reason: 'edits_lost', model: model.name, count });

  const { moves, unmoved } = await movedRows(keys, toDelete, rows, edited);
  for (const move of moves) {
    const [key] = await keysOf(planning, move.model, move.parent);
    const parent = { model: move.model.name, ...(key !== undefined && { key }) };
    await blockRows(planning, model, subset(rows, move.rows), { reason: 'moved', parent });
  }
  if (unmoved.length > 0) await blockRows(planning, model, subset(rows, unmoved), { reason: 'edited' });
}
