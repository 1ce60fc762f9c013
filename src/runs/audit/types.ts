import type { Model, ModelStatic } from 'sequelize';
import type { ScopeDigest } from '../../db/sequelize/scope-digest';
import type { Storage } from '../../storage/contract';
import type { Facts, Warning } from '../../support/notices';
import type { CloneErrorCode } from '../../support/notices/kind';
import type { Progress } from '../../support/progress';
import type { Actor, Conflict, Counts, Key, Subject } from '../../support/terms';

/** A cancelled run is `failed`, with the error code `aborted`. */
export type RunStatus = 'queued' | 'running' | 'succeeded' | 'failed';

export interface RunRecord {
  model: string;
  sourceKey: Key;
  cloneKey: Key | null;
  counts: Counts;
}

export interface RunFile {
  model: string;
  attribute: string;
  from: string;
  to: string;
  size: number;
}

export interface RunError extends Subject {
  /** `hook_failed` stands for an error that the application's own code threw. */
  code: CloneErrorCode | 'hook_failed';
  message: string;
  /** Not enumerable. Its `values` are redacted. */
  facts?: Facts;
}

/** An entry of the audit log. `model`, `sourceKey` and `cloneKey` are those of the first of its `records`. */
export interface Run extends RunRecord {
  id: string;
  status: RunStatus;
  actor: Actor | null;
  records: RunRecord[];
  /** The call's options without their values: `set` is a list of names. */
  options: Record<string, unknown>;
  /** The existing rows that `order` and `counters` changed. */
  adjusts: Counts;
  /** The first 1,000 files that the copies got. An upload's `from` is its `to`. */
  files: RunFile[];
  fileCount: number;
  bytes: number;
  /** Stored values in their messages are redacted. */
  warnings: Warning[];
  error: RunError | null;
  /** Set while the run is in progress in this process, or in a queue that shares progress. */
  progress: Progress | null;
  createdAt: Date;
  finishedAt: Date | null;
  durationMs: number | null;
  /** When the run was undone. Its status stays `succeeded`. */
  undoneAt: Date | null;
  undoneBy: Actor | null;
  /** Only on an undo's own entry: the id of the run that it undoes. Its `counts` are the rows that it deleted. */
  undoes?: string;
  /** Only on a refresh: the copy's key, and the run that made the copy. Its `counts` are the rows that it added. */
  refreshes?: { key: Key; runId: string };
  /** Only on a refresh that has succeeded. */
  updated?: Counts;
  deleted?: Counts;
  /** The first 1,000 conflicts that it left open. */
  conflicts?: Conflict[];
  /** @internal The parents that `under` named. Not enumerable, and absent in the runs of earlier releases. */
  parents?: { attribute: string; model: string; key: Key }[];
  /** @internal The scope that it was made under. Not enumerable. */
  scope?: ScopeDigest;
  /** @internal The scope that it was undone under. Not enumerable. */
  undoScope?: ScopeDigest;
}

export interface HistoryQuery {
  /** One model, or any of several. */
  model?: ModelStatic<Model> | string | readonly (ModelStatic<Model> | string)[];
  sourceKey?: Key;
  /** An actor, or an actor's id. */
  actor?: Actor | string | number;
  status?: RunStatus;
  /** Runs created at or after this time. */
  since?: Date;
  /** Runs created before this time. */
  until?: Date;
  /** The default is 50, and the maximum is 1,000. */
  limit?: number;
  offset?: number;
  /** A run's id: return only older runs. Unlike `offset`, this cursor is stable while new runs are added. */
  before?: string;
  /** A run's id: return the attempts to undo that run, instead of copies. */
  undoes?: string;
}

export interface PruneOptions {
  /** Runs that ended, or were undone, at least this long ago are deleted. There is no default. */
  olderThanMs: number;
  /** Stores that were given as `toStorage` or in a call's rules. */
  storages?: readonly Storage[];
}

export interface PruneResult {
  /** Runs that were deleted. Each attempt to undo a run counts as one. */
  runs: number;
  /** Runs that are old enough, but that an undo or a sweep may still need. */
  kept: number;
}

/** A row's source or copy, and the run that made the copy. */
export interface Lineage {
  model: string;
  key: Key;
  runId: string;
}
