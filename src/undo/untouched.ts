import { columnSql, fromKeys } from '../database/columns';
import type { Session } from '../database/session';
import { aliased } from '../dialects/common';
import type { Cell, Column } from '../dialects/schema';
import { keysOf } from '../foreign-keys/pointing';
import type { Rows } from '../foreign-keys/pointing';
import { letOthersRun } from '../pace';
import { batchesOf, sizeOf } from './data';

/** A column, and whether a value of it is the stamp that all the rows were given. */
export interface CommonStamp {
  column: Column;
  holds(cell: Cell): boolean;
}

/** Locks the rows, and says whether all are there and have these stamps. That is the usual case, and reads no row. */
export async function areUntouched(session: Session, rows: Rows, stamps: readonly CommonStamp[], lock: string) {
  const { dialect } = session;
  const { table } = rows;
  if (stamps.some(({ column }) => column.kind !== 'datetime' && column.kind !== 'integer')) return false;
  const values = aliased([...stamps.map(({ column }) => columnSql(dialect, column)), '1']);
  const counts = ['count(*)', ...stamps.map((_, i) => `count(c${i})`)];
  const ends = stamps.flatMap(({ column }, i) => ['min', 'max'].map((end) => dialect.read(column, `${end}(c${i})`)));

  for (const batch of batchesOf(rows)) {
    await letOthersRun();
    const from = fromKeys(dialect, table, keysOf(batch));
    const found = (
      await dialect.cells(session, [...ends, ...counts], `FROM (SELECT ${values} ${from}${lock}) AS _rows`)
    ).flat();
    if (found.slice(ends.length).some((count) => Number(count) !== sizeOf(batch))) return false;
    if (stamps.some(({ holds }, i) => found[2 * i] !== found[2 * i + 1] || !holds(found[2 * i]))) return false;
  }
  return true;
}
