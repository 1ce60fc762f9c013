import type { NamedLock } from '../../db/sessions/locks';
import type { Session } from '../../db/sessions/session';
import type { KeyTable } from '../../engine/cells/key-table';
import type { NewFiles } from '../../engine/file-journal/new-files';
import type { Storage } from '../../storage/contract';
import type { Warning, WarningFacts } from '../../support/notices';
import type { Progress, ProgressCounter } from '../../support/progress';
import type { Asked, Details, Entry } from '../audit/entry';
import type { Inventory } from '../audit/inventory';
import type { Databases, Sessions } from './sessions';

/** What an attempt passes to its task. */
export interface AttemptContext {
  sessions: Sessions;
  files: NewFiles;
  progress: ProgressCounter;
  /** The caller's signal, joined with those of the log and the queue. */
  signal: AbortSignal | undefined;
  /** Unique values that an earlier attempt lost to another transaction. */
  lost: ReadonlySet<string>;
  /** Set when the audit log is on. */
  runId?: string;
}

/** Checks afterwards, from outside the transaction, whether a run's writes were committed. */
export type CommitCheck = (session: Session) => Promise<boolean>;

/** The base of every task's result. Failures after the commit are added to its warnings. */
export interface Result {
  warnings: Warning[];
}

/** A task's work, written but not committed. */
export interface Written<R extends Result> {
  result: R;
  isCommitted: CommitCheck;
  /** What the audit log keeps of it. */
  details(): Partial<Details>;
  keys: readonly KeyTable[];
  /** What an undo needs. It is only called when the audit log is on. A run without it can't be undone. */
  inventory?(): Promise<Inventory>;
}

/** The part that is specific to one kind of run. The `Runner` does the rest. */
export interface Task<R extends Result> {
  readonly databases: Databases;
  readonly options: { signal?: AbortSignal; idempotencyKey?: string; onProgress?(progress: Progress): void };
  /** The root model's name. Runs that have competed for unique values are serialised by it. */
  readonly model: string;
  /** Stores that the task writes to, in addition to the cloner's. */
  readonly stores?: readonly Storage[];
  /** Named locks to take up front. Needing any other lock costs a retry. */
  readonly locks?: readonly NamedLock[];
  /** In place of REPEATABLE READ, for a transaction of our own. */
  readonly isolation?: 'READ COMMITTED';
  /** The task copies rows within one database, and so would detect a transaction without a snapshot. */
  readonly comparesRows?: boolean;
  /** The warning to give if the clean-up of files fails after the commit. */
  readonly cleanUpWarning?: WarningFacts;
  /** Whether any listener is waiting for the outcome. */
  readonly isWatched: boolean;

  /** The description of the call for the audit log. */
  asked(): Asked;
  /** Does the work inside the transaction. It runs again for each attempt. */
  perform(means: AttemptContext): Promise<Written<R>>;
  /** Throws unless the call may wait for, or take over, the unfinished run that holds its idempotency key. */
  admitRepeat?(earlier: Entry): void;
  /** Throws unless the call may see the successful run that holds its idempotency key. `replay` checks this too. */
  checkRepeat?(earlier: Entry): Promise<void>;
  /** The result of an earlier run under the same idempotency key. */
  replay(entry: Entry, sessions: Sessions): Promise<R>;
  /** Writes the result into the caller's objects. Returns a function that reverts this after a rollback. */
  publish?(result: R): (() => void) | undefined;
  /** Neither of these may reject. */
  onCommitted(result: R, runId: string | undefined, warn: (facts: WarningFacts) => void): Promise<void>;
  onFailed(error: unknown, runId: string | undefined): Promise<void>;
}
