// For a database whose insert wouldn't notice that another transaction has changed a source row since the plan saw it.
import { ROW, sourceJoin } from '../database/columns';
import { concurrentChange } from '../database/concurrent-change';
import type { Context } from '../plan/context';
import type { RowSet } from '../plan/data/row-set';

const [FEW_ROWS, TABLES_AT_ONCE] = [1000, 50];

/** The tables of which all rows are locked. */
const locked = new WeakSet<RowSet>();

/** A join can't pick one of several equal rows, so those are written from their values, as in another database. */
export function travels({ crossesDatabases }: Context, rows: RowSet): boolean {
  return crossesDatabases || rows.identical.size > 0;
}

function needsLock(context: Context, rows: RowSet): boolean {
  if (context.target.guard !== 'comparison' || travels(context, rows) || locked.has(rows)) return false;
  // A row that is known by its contents is not found again once it has changed.
  return !rows.table.identity.some(({ pseudo }) => pseudo);
}

async function lock({ target }: Context, batches: readonly [RowSet, readonly number[]][]): Promise<void> {
  const { dialect } = target;
  const found = batches.map(([rows, ids]) => ({
    table: rows.table,
    from: sourceJoin(dialect, rows.table, dialect.patch(rows.vectors(rows.identity, ids))),
  }));
  const counts = await dialect.lockUnchanged!(target, ROW, found);
  const changed = batches.find(([, ids], i) => counts[i] !== ids.length);
  if (changed) throw concurrentChange(changed[0].model, 'changed');
}

/** Locks the sources of an insert, and fails if one has changed. */
export async function lockUnchanged(context: Context, rows: RowSet, batch: readonly number[]): Promise<void> {
  if (needsLock(context, rows)) await lock(context, [[rows, batch]]);
}

/** The same for all small tables, in one statement. Not ahead of a hook or of a list's lock, which might wait for them. */
export async function lockSmallTables(context: Context): Promise<void> {
  const { plan, hooks } = context;
  const small = plan.tables.filter((rows) => rows.size <= FEW_ROWS && needsLock(context, rows));
  if (small.length < 2) return;
  if (plan.tables.some((rows) => rows.everyRules.some((rules) => rules.order || hooks.hasBefore(rules)))) return;
  const tables = small.slice(0, TABLES_AT_ONCE);
  await lock(
    context,
    tables.map((rows) => [rows, rows.all()]),
  );
  for (const rows of tables) locked.add(rows);
}
