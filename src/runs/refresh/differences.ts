import type { TrackedRows } from '../tracking/types';

/** The values of one attribute that the source has changed. Rows are given as indexes into their `TrackedRows`. */
export interface ChangedValues {
  /** The copy left the value alone, or the conflict is resolved for the source. */
  taken: number[];
  /** The copy changed the value too. It is a conflict, unless the rules make the same value of the source's. */
  contested: number[];
}

/** How the tracked rows of one model stand now. Lists that are not of indexes have one item for each tracked row. */
export interface RowDifferences {
  tracked: TrackedRows;
  /** Whether the walk still reaches the source's row. */
  inSource: Uint8Array;
  /** Whether the copy still has its row. A row that is soft-deleted, or that has only reused the key, doesn't count. */
  inCopy: Uint8Array;
  /** Whether the copy has changed any value of the row, other than those that our own rules adjust. */
  isEdited: Uint8Array;
  /** Only for rows that both sides have. Positions, counters and tree paths are not listed. */
  changed: Map<string, ChangedValues>;
}

/** The three-way comparison of the source, the copy and the track. */
export type Differences = RowDifferences[];
