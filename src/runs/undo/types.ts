import type { Transaction, WhereOptions } from 'sequelize';
import type { Blocker, Warning } from '../../support/notices';
import type { Progress } from '../../support/progress';
import type { Storage } from '../../storage/contract';
import type { Actor, Counts } from '../../support/terms';

export interface UndoOptions {
  actor?: Actor;
  /** Deletes rows that were edited since the copy, too. */
  force?: boolean;
  /** From `previewUndo`. The undo then deletes no more than that preview showed, and `force` covers only its edits. */
  fingerprint?: string;
  transaction?: Transaction | null;
  signal?: AbortSignal;
  onProgress?(progress: Progress): void;
  /** Reaches the `undone` listeners. */
  context?: unknown;
  /** By model name, the rows that exist for this call. A row of the run outside it is a blocker, and no other is named. */
  scope?: Record<string, WhereOptions | undefined>;
  /** The store that the copy was given as an object, for a process that doesn't know it. */
  toStorage?: Storage | string;
}

export interface UndoFile {
  model: string;
  attribute: string;
  key: string;
  size: number;
}

interface UndoSummary {
  /** The rows that go. */
  counts: Counts;
  /** The rows that stay, and get another position or count. */
  adjusts: Counts;
  /** The files that go. */
  files: UndoFile[];
  warnings: Warning[];
}

export interface UndoPreview extends UndoSummary {
  blockers: Blocker[];
  /** For `undo`, to confirm this very preview. */
  fingerprint: string;
}

export interface UndoResult extends UndoSummary {
  /** The run had been undone before, so this call did nothing. */
  replayed: boolean;
}
