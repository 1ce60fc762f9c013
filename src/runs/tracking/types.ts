import type { Key } from '../../support/terms';
import type { NamedModel } from '../audit/inventory';
import type { KeyList } from './keys';

/** What is known of one attribute, for each tracked row, as of the copy or of the last refresh that settled it. */
export interface TrackedAttribute {
  /** Checksums of the source's values, before any rule changed them. */
  source: Float64Array;
  /** Checksums of the values that the copy was given. */
  copy: Float64Array;
  /** 1 where `set`, `except`, a hook or a random value made the value the copy's own. */
  own: Uint8Array;
  /** For JSON with path rules: like `copy`, but without those paths. */
  followed?: Float64Array;
}

/** The tracked rows of one table. Each list has one item for each row. */
export interface TrackedRows extends NamedModel {
  /** The attributes that identify a row on both sides: the primary key, or the two ends of a link. */
  keyNames: string[];
  sourceKeys: KeyList;
  copyKeys: KeyList;
  /** By attribute, or by column where the model declares no attribute. */
  attributes: Map<string, TrackedAttribute>;
  /** The relations that led from the record to each row, as in "sections.lessons". */
  paths: string[];
  /** The copies' keys come from a sequence or a UUID generator, and so are hardly ever reused. */
  hasGeneratedKeys?: boolean;
  /** Checksums of `createdAt`, except for links. `isSameRow` reads them. */
  born?: { source: Float64Array; copy: Float64Array };
  /** The attributes that had no `files` rule at first. Their checksums never include a file's version. */
  withoutFiles?: string[];
  /** For a model with an `order` rule: the rows' `sourceRanks`, or -1 for a row that the copy keeps in another list. */
  ranks?: Float64Array;
  /** 1 where a refresh has soft-deleted the copy's row. It is restored if the source gets its row back. */
  trashed?: Uint8Array;
}

/** Which copy follows which source. It can be read without the rows. */
export interface TrackHead extends NamedModel {
  id: string;
  /** The run that made the copy. */
  runId: string;
  sourceKey: Key;
  copyKey: Key;
  /** The source is in an archive, and `sourceKey` is not a key of this database. */
  isImported: boolean;
  /** What tells each of the two records from another with its key; `null` if only the key does. See `originsOf`. */
  origins: { source: string | null; copy: string | null };
  createdAt: Date;
  refreshedAt: Date | null;
  /** When a refresh last changed a row. From then on, the run that made the copy can't be undone. */
  changedAt: Date | null;
}

/** All that a refresh needs to know about the past. It holds no value of any row, other than keys. */
export interface Track extends TrackHead {
  /** The call's options that decide what a copy holds, packed as for a job. `readTrackedCall` unpacks them. */
  options: unknown;
  salt: string;
  rows: TrackedRows[];
}
