// INSERT … SELECT reads the newest rows, while the plan was made from the transaction's snapshot.
import { aliased } from '../common';
import type { Executor, SnapshotGuard } from '../contract';
import type { Table } from '../schema';
import { quote } from './sql';

/** Makes a statement fail on a row that has changed since the snapshot. */
export const GUARD = 'innodb_snapshot_isolation = ON';

const NOW = '_now';

/** Sessions whose snapshot has begun. */
const inSnapshot = new WeakSet<Executor>();

/** Only a plain read begins the snapshot. */
export async function beginSnapshot(executor: Executor, table: Table): Promise<void> {
  if (!inSnapshot.has(executor)) await executor.run(`SELECT 1 FROM ${table.sql} LIMIT 1`);
  inSnapshot.add(executor);
}

export async function snapshotGuard(executor: Executor): Promise<SnapshotGuard> {
  const found = await executor.select<{ Variable_name: string; Value: string }>(
    "SHOW VARIABLES WHERE Variable_name IN ('innodb_snapshot_isolation', 'version')",
  );
  const variables = new Map(found.map(({ Variable_name, Value }) => [Variable_name, Value]));
  if (variables.has('innodb_snapshot_isolation')) return 'insert';
  // An older MariaDB has neither that setting, nor a way to lock only one table of a join.
  return variables.get('version')?.includes('MariaDB') ? 'locks' : 'comparison';
}

export async function lockUnchanged(
  executor: Executor,
  alias: string,
  found: readonly { table: Table; from: string }[],
): Promise<number[]> {
  const [row] = await executor.select(
    `SELECT ${aliased(found.map(({ table, from }) => `(${unchangedSql(table, alias, from)})`))}`,
  );
  inSnapshot.add(executor);
  return found.map((_, i) => Number(row[`c${i}`]));
}

/** It reads the table twice: as the snapshot has it and, under a lock, as it is now. */
function unchangedSql(table: Table, alias: string, from: string): string {
  const both = (name: string) => [alias, NOW].map((side) => `${side}.${quote(name)}`);
  const sameRow = table.identity.map(({ name }) => both(name).join(' = '));
  const sameValues = table.columns
    .filter(({ generated }) => !generated)
    .map(({ name, kind, collation }) => {
      // A collation would find another spelling equal.
      const asBytes = collation !== undefined || kind === 'json' || kind === 'other';
      return both(name)
        .map((sql) => (asBytes ? `CAST(${sql} AS BINARY)` : sql))
        .join(' <=> ');
    });
  // As a condition, the comparison would let the planner take one side's values for the other's.
  return `SELECT SUM(${sameValues.join(' AND ')}) FROM ${from}
     STRAIGHT_JOIN ${table.sql} AS ${NOW} ${table.identityHint ?? ''} ON ${sameRow.join(' AND ')} FOR SHARE OF ${NOW}`;
}
