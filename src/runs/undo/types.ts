import type { Transaction, WhereOptions } from 'sequelize';
import type { Storage } from '../../storage/contract';
import type { Blocker, Warning } from '../../support/notices';
import type { Progress } from '../../support/progress';
import type { Actor, Counts } from '../../support/terms';

export interface UndoOptions {
  actor?: Actor;
  /** Also deletes rows that were edited since the copy. */
  force?: boolean;
  /** From `previewUndo`. The undo then deletes no more than that preview showed, and `force` covers only its edits. */
  fingerprint?: string;
  transaction?: Transaction | null;
  signal?: AbortSignal;
  onProgress?(progress: Progress): void;
  /** Passed to the `undone` listeners. */
  context?: unknown;
  /** The rows that this call may see, by model name. A run's row outside it blocks the undo; none outside is named. */
  scope?: Record<string, WhereOptions | undefined>;
  /** The store object that the copy was given as `toStorage`. It is needed when another process undoes the copy. */
  toStorage?: Storage | string;
}

export interface UndoFile {
  model: string;
  attribute: string;
  key: string;
  size: number;
}

interface UndoSummary {
  /** The rows that are deleted. */
  counts: Counts;
  /** The remaining rows whose position or counter changes. */
  adjusts: Counts;
  /** The files that are deleted. */
  files: UndoFile[];
  warnings: Warning[];
}

export interface UndoPreview extends UndoSummary {
  blockers: Blocker[];
  /** Pass this to `undo` to confirm exactly this preview. */
  fingerprint: string;
}

export interface UndoResult extends UndoSummary {
  /** The run had been undone before, so this call did nothing. */
  replayed: boolean;
}
