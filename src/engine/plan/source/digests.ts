import pMap from 'p-map';
import type { Vector } from '../../../db/dialects/contract';
import type { Table } from '../../../db/dialects/schema';
import { amongSql, fromKeys, fromWhereKeys, ROW } from '../../../db/sessions/columns';
import type { Session } from '../../../db/sessions/session';
import { chunks } from '../../../support/collections';
import type { RowSet } from '../data/row-set';
import type { Digesting } from './contract';

/** Changing this number would invalidate stored fingerprints. */
const ROWS_PER_DIGEST = 10_000;

function quickFrom(session: Session, table: Table, keys: readonly Vector[]): string {
  const isLinkTable = keys.length > 1 && keys.every(({ column }) => column.kind === 'integer');
  return isLinkTable ? fromKeys(session.dialect, table, keys) : fromWhereKeys(session, table, keys);
}

/** Checksums of the rows' full contents, one for each batch. */
export function readDigests(session: Session, rows: RowSet, ids: readonly number[], { version, known }: Digesting) {
  const { dialect } = session;
  const { table, identity } = rows;
  const quick = version > 1 ? dialect.quickDigests : undefined;
  const digestOf = (batch: readonly number[]) => {
    const keys = rows.vectors(identity, batch);
    if (quick) return quick.digest(session, table, keys, known && rows.vectors([known], batch)[0]);
    // On SQLite, the digest depends on the order in which the statement finds the rows.
    const from =
      version > 1 ? quickFrom(session, table, keys) : `FROM ${table.sql} AS ${ROW} WHERE ${amongSql(dialect, keys)}`;
    return dialect.digest(session, table, ROW, from + session.lock);
  };
  return pMap(chunks(ids, quick?.rowsEach ?? ROWS_PER_DIGEST), digestOf, { concurrency: quick?.atOnce ?? 1 });
}
