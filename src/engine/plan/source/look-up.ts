import type { Cell, Column, Table } from '../../../db/dialects/schema';
import { joinSql, readColumns, ROW } from '../../../db/sessions/columns';
import type { Session } from '../../../db/sessions/session';
import { chunks, KEYS_PER_QUERY } from '../../../support/collections';
import { whyUnfit } from '../../cells/encode';

/** For each key, the wanted cells of the row that holds it, if there is one. */
export async function lookUp(
  session: Session,
  table: Table,
  keyColumns: readonly Column[],
  keys: readonly (readonly Cell[])[],
  wanted: readonly Column[] = [],
): Promise<(Cell[] | undefined)[]> {
  const { dialect, database } = session;
  const found = new Array<Cell[] | undefined>(keys.length).fill(undefined);
  const fits = (cell: Cell, i: number) => cell !== null && !whyUnfit(database, keyColumns[i], cell);
  for (const batch of chunks(
    [...keys.keys()].filter((at) => keys[at].every(fits)),
    KEYS_PER_QUERY,
  )) {
    const patch = dialect.patch(keyColumns.map((column, i) => ({ column, cells: batch.map((at) => keys[at][i]) })));
    const rest = `FROM ${dialect.join(patch, `${table.sql} AS ${ROW}`, joinSql(dialect, keyColumns, patch))}`;
    const vectors = await readColumns(session, wanted, rest, { extra: [patch.position] });
    const [positions] = vectors.splice(-1);
    for (const [at, position] of positions.entries())
      found[batch[Number(position) - 1]] = vectors.map((cells) => cells[at]);
  }
  return found;
}
