import type { Transaction, WhereOptions } from 'sequelize';
import type { Limits } from '../../rules/options';
import type { Storage } from '../../storage/contract';
import type { Blocker, Warning } from '../../support/notices';
import type { Progress } from '../../support/progress';
import type { Actor, Conflict, Counts, Key } from '../../support/terms';
import type { ArchiveInput, ImportOptions } from '../archive/types';

export type { Conflict };

export interface Resolution {
  model: string;
  key: Key | bigint;
  attribute?: string | null;
  take: 'source' | 'copy';
}

export interface RefreshOptions {
  /** For an imported record: another archive of the same source. */
  from?: ArchiveInput;
  /** Resolves all conflicts, or the listed ones. By default the copy keeps its value, and the conflict stays open. */
  conflicts?: 'source' | 'copy' | readonly Resolution[];
  /** From `previewRefresh`. The refresh then does no more than that preview showed. */
  fingerprint?: string;
  actor?: Actor;
  transaction?: Transaction | null;
  signal?: AbortSignal;
  onProgress?(progress: Progress): void;
  /** Passed to hooks and listeners. */
  context?: unknown;
  /** The rows that this call may read and write, by model name. */
  scope?: Record<string, WhereOptions | undefined>;
  allowModels?: readonly string[];
  limits?: Limits;
  /** The store that the copy's files are in, if the copy was given one that has no name. */
  toStorage?: Storage | string;
  idempotencyKey?: string;
  /** @internal By model, the attributes whose values `changes` must not show. They are refreshed like any others. */
  hidden?: Record<string, readonly string[] | undefined>;
  /** @internal With `from`: by model, the attributes that are not taken from the archive, as for an import. */
  withhold?: ImportOptions['withhold'];
}

/** One thing that a refresh does, or would do if its conflict were resolved for the source. */
export interface RefreshChange {
  /** A `move` is one within an ordered list. Its `from` and `to` are places, counted from 1, or `null` outside the list. */
  action: 'add' | 'update' | 'move' | 'delete';
  model: string;
  /** The key of the copy's row; `null` for a row that is added. */
  key: Key | null;
  /** The key of the source's row. */
  sourceKey: Key;
  /** Only for an update or a move. */
  attribute?: string;
  /** The copy's present value. */
  from?: unknown;
  /** Absent when the value is only generated while writing, such as the key of a new row. */
  to?: unknown;
  /** Only for a soft delete, after which the row stays in its table. */
  isSoft?: boolean;
  /** The change is part of an open conflict, and so is not made. */
  isConflict: boolean;
}

export interface RefreshSummary {
  added: Counts;
  updated: Counts;
  deleted: Counts;
  /** The conflicts that stay open. */
  conflicts: Conflict[];
  /** The existing rows that only `order`, `counters` and `tree` change. A moved row counts as updated. */
  adjusts: Counts;
  warnings: Warning[];
}

export interface RefreshPreview extends RefreshSummary {
  /** The first 1,000 changes, and the first 1,000 conflicts. */
  changes: RefreshChange[];
  blockers: Blocker[];
  fingerprint: string;
}

export interface RefreshResult extends RefreshSummary {
  runId: string;
  /** An earlier call with the same `idempotencyKey` did the work. */
  replayed: boolean;
}

/** @internal */
export interface ConflictState {
  /** Changes whenever a value does that a resolution would write or discard. */
  stamp: string;
  /** The conflict's attributes that the copy has edited. */
  edited: string[];
}

/** @internal Every row that a refresh touches, by model name, for permission checks. */
export interface RefreshRows {
  /** The keys of the source's rows. For an archive: those of the rows here that its references lead to. */
  read: Map<string, Key[]>;
  /** The keys of the source's rows that are copied. */
  added: Map<string, Key[]>;
  updated: Map<string, { keys: Key[]; attributes: Set<string> }>;
  deleted: Map<string, Key[]>;
  /** For the objects in the preview's `conflicts`, if it has any. */
  conflicts?: Map<Conflict, ConflictState>;
}
