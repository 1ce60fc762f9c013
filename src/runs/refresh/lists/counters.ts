import { type Cell, columnsIn } from '../../../db/dialects/schema';
import type { Association } from '../../../db/sequelize/associations';
import { type ModelClass, storedAttributes, tableKey } from '../../../db/sequelize/metadata';
import { amongSql, readColumns, ROW } from '../../../db/sessions/columns';
import { columnOf } from '../../../engine/adjust/columns';
import { type Counter, counterIn, findParents, recount } from '../../../engine/adjust/counters';
import { refusedAdjustment } from '../../../engine/adjust/refusals';
import type { Adjustments } from '../../../engine/plan/data/adjustments';
import { chunks, groupBy, KEYS_PER_QUERY } from '../../../support/collections';
import type { RowDifferences, TrackedRow } from '../differences';
import type { Refreshing } from '../refreshing';
import { deletedRows, isExisting, plannedValues, presentCells, restoredRows, settledRows, sourceFinder } from './moves';

/** A counter whose children are deleted, moved or changed. The copy of the new rows counts those itself. */
export interface Recount {
  counter: Counter;
  attribute: string;
  /** The parents that are known to be affected. */
  keys: Cell[];
  /** The children that get another parent. */
  moved: TrackedRow[];
}

function countersOf({ walked }: Refreshing) {
  const { book, models } = walked.request;
  const found = new Map<string, { owner: ModelClass; attribute: string; association: Association }>();
  for (const { model: owner, counters } of [...book.reached, ...book.withCounters(Object.values(models))]) {
    for (const [attribute, association] of counters)
      found.set(JSON.stringify([tableKey(owner), attribute, association.name]), { owner, attribute, association });
  }
  return found.values();
}

/** The deleted and the restored rows, and the updated ones that these conditions may judge differently. */
function rowsJudgedBy(refreshing: Refreshing, of: RowDifferences, conditions: readonly string[]): TrackedRow[] {
  const names = new Set([...columnsIn(conditions.join(' '), of.table.columns)].map(({ name }) => name));
  const attributes = storedAttributes(of.model).flatMap(({ field, fieldName }) => (names.has(field) ? fieldName : []));
  return [...deletedRows(refreshing, of), ...restoredRows(of), ...settledRows(refreshing, of, attributes)];
}

/** For a belongsToMany that counts only some targets: the parents that are linked to a changed target. */
async function linkedParents(refreshing: Refreshing, { child, beyond }: Counter, { target, through }: Association) {
  const { session, differences } = refreshing;
  const keys: Cell[] = [];
  for (const of of beyond.length > 0 ? differences : []) {
    if (tableKey(of.model) !== tableKey(target.model)) continue;
    const changed = rowsJudgedBy(refreshing, of, beyond);
    const targets = await presentCells(refreshing, changed, [columnOf(of.table, of.model, target.key)]);
    const column = columnOf(child.table, child.model, through!.otherKey);
    for (const cells of chunks(targets.flat(), KEYS_PER_QUERY)) {
      const rest = `FROM ${child.table.sql} AS ${ROW} WHERE ${amongSql(session.dialect, [{ column, cells }])}`;
      for (const key of (await readColumns(session, [child.key], rest))[0]) keys.push(key);
    }
  }
  return keys;
}

export async function planRecounts(refreshing: Refreshing, adjustments: Adjustments): Promise<Recount[]> {
  const { session, differences, locks, walked } = refreshing;
  const recounts: Recount[] = [];
  for (const { owner, attribute, association } of countersOf(refreshing)) {
    const { target, through } = association;
    const { model, key } = through ?? target;
    const tracked = (of: ModelClass) => differences.filter((each) => tableKey(each.model) === tableKey(of));
    const children = tracked(model);
    if (children.length + tracked(target.model).length === 0) continue;
    const counter = await counterIn(session, owner, attribute, association, (each) => walked.targetModel(each));
    const moved = children.flatMap((of) => settledRows(refreshing, of, [key]));
    const changed = [...children.flatMap((of) => rowsJudgedBy(refreshing, of, counter.where)), ...moved];
    const keys = [
      ...(await presentCells(refreshing, changed, [counter.child.key])).flat(),
      ...(await linkedParents(refreshing, counter, association)),
    ];
    const sources = moved.length > 0 ? moved.flatMap(sourceFinder(refreshing, children)) : [];
    for (const [rows, group] of groupBy(sources, (source) => source?.rows)) {
      const ids = group.flatMap((source) => source?.row ?? []);
      for (const value of rows ? await plannedValues(refreshing, rows, key, ids) : [])
        if (isExisting(value)) keys.push(value);
    }
    if (keys.length === 0) continue;
    const parents = await findParents(session, counter, keys, { lock: locks });
    adjustments.note(counter, owner, counter.parent.table, parents);
    recounts.push({ counter, attribute, keys, moved });
  }
  return recounts;
}

export async function writeRecounts(refreshing: Refreshing, recounts: readonly Recount[]): Promise<void> {
  const { session } = refreshing;
  for (const { counter, attribute, keys, moved } of recounts) {
    const joined = (await presentCells(refreshing, moved, [counter.child.key])).flat();
    await recount(session, counter, [...keys, ...joined]).catch((error) => {
      throw refusedAdjustment(session, counter.parent.model, attribute, error);
    });
  }
}
