import type { Context } from '../../../engine/plan/context';
import type { RowSet } from '../../../engine/plan/data/row-set';
import { entry } from '../../../support/collections';
import { danglingKeys, isOptional, type RowsOf } from '../dangling-keys';
import type { Refreshing } from '../refreshing';
import { secondChildren } from './only-children';

/** The rows of a walked plan, sorted by what becomes of them. */
class Sorting {
  readonly added = new Map<RowSet, Set<number>>();
  /** The rows that have no copy and get none. */
  private readonly absent = new Map<RowSet, Set<number>>();
  /** The absent rows whose holders haven't been looked for yet. */
  private latest = new Map<RowSet, number[]>();

  constructor(refreshing: Refreshing, tables: readonly RowSet[]) {
    for (const rows of tables) {
      const trackedAt = refreshing.trackedIn(rows);
      this.added.set(rows, new Set());
      this.absent.set(rows, new Set());
      for (const row of rows.all()) {
        const found = trackedAt(row);
        if (!found && rows.visits[row].isChild) this.added.get(rows)!.add(row);
        else if (!found?.of.inCopy[found.at]) this.exclude(rows, row);
      }
    }
  }

  get kept(): RowsOf {
    return new Map([...this.added].map(([rows, ids]) => [rows, [...ids]]));
  }

  isAbsent(rows: RowSet, row: number): boolean {
    return this.absent.get(rows)!.has(row);
  }

  exclude(rows: RowSet, row: number): void {
    this.added.get(rows)!.delete(row);
    this.absent.get(rows)!.add(row);
    entry(this.latest, rows, () => []).push(row);
  }

  takeLatest(): RowsOf {
    const { latest } = this;
    this.latest = new Map();
    return latest;
  }
}

/** The source's rows that the copy is to get: the untracked ones, unless they need a row that the copy doesn't have. */
export async function newRows(refreshing: Refreshing, context: Context): Promise<RowsOf> {
  const { tables, notices } = context.plan;
  const sorting = new Sorting(refreshing, tables);
  for (const { rows, row } of await secondChildren(refreshing, context, sorting.kept)) {
    sorting.exclude(rows, row);
    notices.tally({ reason: 'new_child_second', model: rows.modelAt(row).name, count: 1 });
  }

  for (let absent = sorting.takeLatest(); absent.size > 0; absent = sorting.takeLatest()) {
    excludeOwned(context, sorting);
    for (const key of await danglingKeys(context, sorting.kept, absent)) {
      const { rows, row, field, target } = key;
      if (isOptional(key) || sorting.isAbsent(rows, row)) continue;
      sorting.exclude(rows, row);
      if (!rows.visits[row].ties.includes(field))
        notices.tally({ reason: 'new_row_needs_lost', model: rows.modelAt(row).name, target, count: 1 });
    }
    excludeUnreferenced(context, sorting);
  }
  return sorting.kept;
}

/** Excludes the new rows that the walk reached through an absent row. */
function excludeOwned({ plan }: Context, sorting: Sorting): void {
  for (const [rows, ids] of sorting.added) {
    for (const field of rows.fields) {
      for (const link of field.links) {
        const owners = plan.rowsWith(link.targetField);
        for (const row of ids)
          if (rows.visits[row].ties.includes(field) && sorting.isAbsent(owners, link.rows[row]))
            sorting.exclude(rows, row);
      }
    }
  }
}

/** Excludes the new rows that would be copied only because absent rows reference them. */
function excludeUnreferenced({ plan }: Context, sorting: Sorting): void {
  for (const [targets, ids] of sorting.added) {
    const isParent = (row: number) => targets.visits[row].ties.length === 0;
    const idle = new Set([...ids].filter(isParent));
    for (const rows of idle.size > 0 ? plan.tables : []) {
      for (const field of rows.fields) {
        for (const link of field.links.filter(({ targetField }) => targets.fields.includes(targetField))) {
          // A row's key to its owner is no reason to copy that owner.
          for (const row of rows.all())
            if (rows.visits[row].ties[0] !== field && !sorting.isAbsent(rows, row)) idle.delete(link.rows[row]);
        }
      }
    }
    for (const row of idle) sorting.exclude(targets, row);
  }
}
