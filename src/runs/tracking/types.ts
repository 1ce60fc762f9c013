import type { Cell } from '../../db/dialects/schema';
import type { Key } from '../../support/terms';
import type { NamedModel } from '../audit/inventory';

/** What is known of one attribute, for each tracked row, as of the copy or of the last refresh that settled it. */
export interface TrackedAttribute {
  /** Checksums of the source's values, before any rule changed them. */
  source: Float64Array;
  /** Checksums of the values that the copy was given. */
  copy: Float64Array;
  /** 1 where `set`, `except`, a hook or a random value made the value the copy's own. */
  own: Uint8Array;
}

/** The tracked rows of one model. Each list has one item for each row. */
export interface TrackedRows extends NamedModel {
  /** The attributes that identify a row on both sides. */
  keyNames: string[];
  sourceKeys: Cell[][];
  copyKeys: Cell[][];
  /** By attribute, or by column where the model declares no attribute. */
  attributes: Map<string, TrackedAttribute>;
  /** For a model with an `order` rule: the rows' `sourceRanks`, or -1 for a row that the copy keeps in another list. */
  ranks?: Float64Array;
}

/** Which copy follows which source. It can be read without the rows. */
export interface TrackHead {
  id: string;
  /** The run that made the copy. */
  runId: string;
  model: string;
  sourceKey: Key;
  copyKey: Key;
  /** The source is in an archive, and `sourceKey` is not a key of this database. */
  isImported: boolean;
  createdAt: Date;
  refreshedAt: Date | null;
}

/** All that a refresh needs to know about the past. It holds no value of any row, other than keys. */
export interface Track extends TrackHead {
  /** The call's options that decide what a copy holds, packed as for a job. */
  options: unknown;
  salt: string;
  rows: TrackedRows[];
}
