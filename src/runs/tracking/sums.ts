import type { Cell, Column, Table } from '../../db/dialects/schema';
import { managedAttributes, type ModelClass } from '../../db/sequelize/metadata';
import type { Side } from '../../engine/cells/key-table';
import type { Place } from '../../engine/cells/translate';
import type { Context } from '../../engine/plan/context';
import { summer } from './checksums';
import { columnNamed, trackedColumns } from './columns';
import { fileRulesOf, fileVersions } from './file-versions';
import { followedPartOf } from './followed-part';
import type { TrackedRows } from './types';

/** How the rows of one table are summed. A `TrackedRows` has both. */
export type Summing = Pick<TrackedRows, 'keyNames' | 'withoutFiles'>;

/** The present checksums of some rows on one side. Each list has one item for each row. */
export interface Sums {
  /** For each attribute that the target's table has now. */
  attributes: Map<string, Float64Array>;
  /** For the copy's JSON attributes with path rules: the sums of their `followedPartOf`. */
  followed: Map<string, Float64Array>;
  /** Of `createdAt`, if the model has it. */
  born?: Float64Array;
}

/** Stands in `born` for a time that an archive masks or lacks. No value has this checksum. A stored format. */
export const UNDATED = 0;

/** Whether row `at` of `now` is the tracked row, and not a later one that has only reused its key. */
export function isSameRow({ born }: TrackedRows, index: number, side: Side, now: Sums, at: number): boolean {
  if (!born || !now.born) return true;
  const [then, present] = [born[side][index], now.born[at]];
  return then === present || (side === 'source' && (then === UNDATED || present === UNDATED));
}

/** One column of the target's table, and the function that sums a batch of its cells into the given places. */
export interface Tally {
  column: Column;
  add(places: readonly number[], cells: readonly Cell[]): Promise<void>;
}

interface SummedRows {
  model: ModelClass;
  table: Table;
  side: Side;
  size: number;
  /** Where the cells for a column of the target come from; `undefined` if this side doesn't have it. */
  placeOf(column: Column): Place | undefined;
}

/** Empty sums for `size` rows, and the tallies that fill them. */
export function startSums(
  { request, target }: Context,
  salt: string,
  { keyNames, withoutFiles = [] }: Summing,
  { model, table, side, size, placeOf }: SummedRows,
): { sums: Sums; tallies: Tally[] } {
  const tallies: Tally[] = [];
  function tally(name: string, column: Column, partOf = (cell: Cell) => cell): Float64Array | undefined {
    const from = placeOf(column);
    if (!from) return undefined;
    const sumOf = summer(salt, from, side === 'copy' ? from : { format: target.database, column });
    const rules = withoutFiles.includes(name) ? [] : fileRulesOf(request, model, name);
    const files = { model, column: from.column, side, rules };
    const all = new Float64Array(size);
    async function add(places: readonly number[], cells: readonly Cell[]) {
      const versions = rules.length > 0 ? await fileVersions(request, files, cells) : undefined;
      for (let at = 0; at < places.length; at++) all[places[at]] = sumOf(partOf(cells[at]), versions?.[at]);
    }
    tallies.push({ column, add });
    return all;
  }

  const attributes: Sums['attributes'] = new Map();
  const followed: Sums['followed'] = new Map();
  for (const [name, column] of trackedColumns(model, table, keyNames)) {
    const all = tally(name, column);
    if (all) attributes.set(name, all);
    const partOf = side === 'copy' ? followedPartOf(request, model, name) : undefined;
    if (all && partOf) followed.set(name, tally(name, column, partOf)!);
  }
  const { createdAt } = managedAttributes(model);
  const created = columnNamed(model, table, createdAt);
  return { sums: { attributes, followed, born: created && tally(createdAt!, created) }, tallies };
}
