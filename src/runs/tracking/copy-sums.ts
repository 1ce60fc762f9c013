import { type Cell, type Column, isLarge } from '../../db/dialects/schema';
import { managedAttributes, type ModelClass } from '../../db/sequelize/metadata';
import { columnSql, COUNT } from '../../db/sessions/columns';
import { findRows } from '../../db/sessions/find-rows';
import type { Session } from '../../db/sessions/session';
import { distinctKeys, pick } from '../../engine/cells/distinct';
import type { Context } from '../../engine/plan/context';
import { ROWS_PER_BATCH } from '../../engine/plan/source/batches';
import { sizedBatches, type Weight } from '../../engine/plan/source/cells';
import { positions } from '../../support/collections';
import { columnNamed, keyColumnsOf } from './columns';
import type { KeyList } from './keys';
import { startSums, type Summing, type Sums } from './sums';

export interface CopySums extends Sums {
  /** 1 where a row has the key. The sums of the others are 0. */
  found: Uint8Array;
  /** 1 where that row is soft-deleted. */
  isDeleted: Uint8Array;
  /** The rows that were found, as one list for each column of the table's `identity`. */
  identity: Cell[][];
}

type Lookup = Pick<Parameters<typeof findRows>[1], 'table' | 'keyColumns' | 'keys' | 'lock'>;

/** The size of each key's large values. */
async function weighKeys(session: Session, lookup: Lookup, columns: readonly Column[]): Promise<Weight> {
  const { dialect } = session;
  const large = columns.filter(isLarge);
  const sizes = new Float64Array(lookup.keys[0].length);
  if (large.length > 0 && sizes.length > 1) {
    const pseudo = (alias: string) =>
      large
        .map((column) => `coalesce(${dialect.size(column, columnSql(dialect, column, alias), true)}, 0)`)
        .join(' + ');
    const size = { ...COUNT, pseudo: (alias: string) => `(${pseudo(alias)})` };
    const { places, cells } = await findRows(session, { ...lookup, wanted: [size], checksummed: [] });
    places.forEach((place, at) => (sizes[place] += Number(cells[0][at])));
  }
  return (place) => sizes[place];
}

/**
 * Sums the present values of the target's rows that have these keys, in the order of the keys. `lock` is a clause from
 * `dialect.lock`. If a link is listed twice, the rows that are found for it are taken in turn.
 */
export async function readCopySums(
  context: Context,
  salt: string,
  summing: Summing,
  model: ModelClass,
  copyKeys: KeyList,
  lock = '',
): Promise<CopySums> {
  const session = context.target;
  const table = await session.table(model);
  const size = copyKeys.length;
  const placeOf = (column: Column) => ({ format: session.database, column });
  const { sums, tallies } = startSums(context, salt, summing, { model, table, side: 'copy', size, placeOf });
  const deletedAt = columnNamed(model, table, managedAttributes(model).deletedAt);
  const wanted = [...tallies.map(({ column }) => column), ...table.identity, ...(deletedAt ? [deletedAt] : [])];

  const { keys, rowsAt } = distinctKeys(copyKeys.vectors);
  const lookup = { table, keyColumns: keyColumnsOf(model, table, summing.keyNames), keys, lock: ` ${lock}` };
  const [found, isDeleted] = [new Uint8Array(size), new Uint8Array(size)];
  const identity = table.identity.map(() => new Array<Cell>(size).fill(null));
  const weight = await weighKeys(session, lookup, wanted);
  for (const batch of sizedBatches(positions(keys[0].length), ROWS_PER_BATCH, weight)) {
    const { places, cells } = await findRows(session, { ...lookup, keys: pick(keys, batch), wanted, checksummed: [] });
    const isGone = (at: number) => Number(deletedAt !== undefined && cells.at(-1)![at] !== null);
    const [taken, rows]: number[][] = [[], []];
    // A link that was soft-deleted and added again has two rows, of which the live one counts.
    for (const at of positions(places.length).toSorted((a, b) => isGone(a) - isGone(b))) {
      const row = rowsAt(batch[places[at]]).find((each) => !found[each]);
      if (row === undefined) continue;
      found[row] = 1;
      isDeleted[row] = isGone(at);
      taken.push(at);
      rows.push(row);
    }
    const vectors = pick(cells, taken);
    for (const [i, { add }] of tallies.entries()) await add(rows, vectors[i]);
    identity.forEach((list, i) => rows.forEach((row, at) => (list[row] = vectors[tallies.length + i][at])));
  }
  return { ...sums, found, isDeleted, identity };
}
