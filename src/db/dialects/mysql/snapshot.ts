// INSERT … SELECT reads the newest rows, while the plan was made from the transaction's snapshot.
import type { Executor, Matching, Snapshots } from '../contract';
import type { Column, Table } from '../schema';
import { ALL_ROWS } from './settings';
import { quote } from './sql';

/** Makes a statement fail on a row that has changed since the snapshot. */
export const GUARD = 'innodb_snapshot_isolation = ON';

const NOW = '_now';
const WITH_SNAPSHOT = 'REPEATABLE-READ';

/** Sessions whose snapshot has begun. */
const inSnapshot = new WeakSet<Executor>();

/** Records that the session has read a table without a lock, which begins its snapshot. */
export function noteSnapshot(executor: Executor): void {
  inSnapshot.add(executor);
}

/** Only a non-locking read begins the snapshot. */
export async function beginSnapshot(executor: Executor, table: Table): Promise<void> {
  if (!inSnapshot.has(executor)) await executor.run(`SELECT 1 FROM ${table.sql} LIMIT 1`);
  noteSnapshot(executor);
}

export async function snapshots(executor: Executor): Promise<Snapshots> {
  const [server] = await executor.select(
    'SELECT /*!80000 @@transaction_isolation AS isolation, */ @@version AS version, @@log_bin AND @@sql_log_bin AS logs',
  );
  // These variables may not exist. MySQL has at most one of them, so no row limit can hide it.
  const found = await executor.select<{ Variable_name: string; Value: string }>(
    `/*M! SET STATEMENT ${ALL_ROWS} FOR */ SHOW VARIABLES WHERE Variable_name IN ('innodb_snapshot_isolation', 'binlog_format')`,
  );
  const variables = new Map(found.map(({ Variable_name, Value }) => [Variable_name, Value]));
  const areRequired = Number(server.logs) === 1 && variables.get('binlog_format') === 'STATEMENT';
  if (variables.has('innodb_snapshot_isolation')) return { guard: 'insert', areUsual: false, areRequired };
  // An older MariaDB has neither that setting, nor a way to lock only one table of a join.
  if (String(server.version).includes('MariaDB')) return { guard: 'locks', areUsual: false, areRequired };
  return { guard: 'comparison', areUsual: server.isolation === WITH_SNAPSHOT, areRequired };
}

export function firstChanged(
  batches: readonly (Matching & { count: number })[],
  { assumed, waits }: { assumed: boolean; waits: boolean },
): string {
  const tests = batches.map(
    (batch, at) => `WHEN NOT ((${unchangedSql(batch)}${waits ? '' : ' NOWAIT'}) <=> ${batch.count}) THEN ${at}`,
  );
  if (assumed) tests.unshift(`WHEN @@transaction_isolation <> '${WITH_SNAPSHOT}' THEN 0`);
  return `CASE ${tests.join(' ')} END`;
}

/**
 * A column's own collation may treat different spellings as equal. A binary collation doesn't, and is far faster than a
 * cast. JSON has no collation, and is compared by value.
 */
function exactly({ kind, charset }: Column, sql: string): string {
  if (kind === 'text' && charset === 'utf8mb4') return `${sql} COLLATE utf8mb4_0900_bin`;
  return charset !== undefined || kind === 'other' ? `CAST(${sql} AS BINARY)` : sql;
}

/** Reads the table twice: from the snapshot and, under a lock, in its current state. */
function unchangedSql({ table, alias, where }: Matching): string {
  const both = (name: string) => [alias, NOW].map((side) => `${side}.${quote(name)}`);
  const sameRow = table.identity.map(({ name }) => both(name).join(' = '));
  const sameValues = table.columns
    .filter(({ generated }) => !generated)
    .map((column) =>
      both(column.name)
        .map((sql) => exactly(column, sql))
        .join(' <=> '),
    );
  const [then, now] = [alias, NOW].map((side) => `${table.sql} AS ${side} ${table.identityHint ?? ''}`);
  // In the WHERE clause, the comparison would let the planner substitute one side's values for the other's.
  return `SELECT SUM(${sameValues.join(' AND ')}) FROM ${then} STRAIGHT_JOIN ${now} ON ${sameRow.join(' AND ')}
     WHERE ${where} FOR SHARE OF ${NOW}`;
}
