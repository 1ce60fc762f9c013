import { amongSql, ROW } from '../../db/sessions/columns';
import { chunks, KEYS_PER_QUERY } from '../../support/collections';
import type { Context } from '../plan/context';
import type { RowSet } from '../plan/data/row-set';

function rowsSharingFiles(rows: RowSet): number[] {
  const shares = ({ mode }: { mode?: string }) => mode === 'share';
  if (!rows.everyRules.some(({ files }) => [...files.values()].some(shares))) return [];
  return [...rows.grouped(({ rules }) => rules)].flatMap(([{ model, files }, ids]) => {
    const fields = [...files.values()].filter(shares).map(({ attribute }) => rows.field(model, attribute));
    return ids.filter((row) => fields.some(({ cells }) => cells[row]));
  });
}

/**
 * Locks the source rows whose files the copy shares, until the copy commits. A transaction that deleted such a row
 * would not see the copy yet, and would remove the file as unused. Only PostgreSQL needs this explicit lock.
 */
export async function lockSharingSources({ plan, target, crossesDatabases }: Context): Promise<void> {
  const { dialect } = target;
  if (dialect.locksSource || dialect.singleWriter || crossesDatabases) return;
  for (const rows of plan.written) {
    const { table } = rows;
    // The lock requires the UPDATE privilege, which a copy doesn't otherwise need.
    if (table.isView || table.columns.every(({ insertOnly }) => insertOnly)) continue;
    for (const batch of chunks(rowsSharingFiles(rows), KEYS_PER_QUERY)) {
      const where = amongSql(dialect, rows.vectors(rows.identity, batch));
      const locking = `SELECT 1 FROM ${table.sql} AS ${ROW} WHERE ${where} ${dialect.lock('keep')}`;
      await target.run(`SELECT count(*) FROM (${locking}) AS _locked`);
    }
  }
}
