import type { Cell, Table } from '../../db/dialects/schema';
import type { ModelClass } from '../../db/sequelize/metadata';
import type { TrackedRows } from '../tracking/types';

/** The values of one attribute that the source has changed. Rows are given as indexes into their `TrackedRows`. */
export interface ChangedValues {
  /** The copy left the value alone. */
  taken: number[];
  /** The copy changed the value too. It is a conflict, unless the rules make the same value of the source's. */
  contested: number[];
}

/** The checksums of one attribute as both sides are now. They mean nothing for a row that the side doesn't have. */
export interface PresentSums {
  source: Float64Array;
  copy: Float64Array;
  /** See `TrackedAttribute`. */
  followed?: Float64Array;
}

/** How the tracked rows of one model stand now. Lists that are not of indexes have one item for each tracked row. */
export interface RowDifferences {
  tracked: TrackedRows;
  model: ModelClass;
  /** The table of the copy's rows. */
  table: Table;
  /** The copy's rows, as one list for each column of the table's `identity`. It is only valid where `inCopy` is 1. */
  identity: Cell[][];
  /** 0 if the source has lost the row. A row whose relation is no longer followed is not lost, and is passed over. */
  inSource: Uint8Array;
  /** Whether the copy still has its row. A row that is soft-deleted, or that has only reused the key, doesn't count. */
  inCopy: Uint8Array;
  /** The soft-deleted rows that this refresh restores. They count as `inCopy`. */
  restored: number[];
  /** Whether the copy has changed any value of the row, other than those that our own rules adjust. */
  isEdited: Uint8Array;
  /** Only for rows that both sides have. Positions, counters and tree paths are not listed. */
  changed: Map<string, ChangedValues>;
  /** By attribute, for every one that both sides still have, including those that `changed` never lists. */
  sums: Map<string, PresentSums>;
}

/** The three-way comparison of the source, the copy and the track. */
export type Differences = RowDifferences[];

/** One tracked row. */
export interface TrackedRow {
  of: RowDifferences;
  at: number;
}
