import type { Asked, Details, Entry } from '../audit/entry';
import type { Inventory } from '../audit/inventory';
import type { NamedLock } from '../../db/sessions/locks';
import type { Session } from '../../db/sessions/session';
import type { NewFiles } from '../../engine/file-journal/new-files';
import type { Warning, WarningFacts } from '../../support/notices';
import type { Progress, ProgressCounter } from '../../support/progress';
import type { Storage } from '../../storage/contract';
import type { KeyTable } from '../../engine/cells/key-table';
import type { Databases, Sessions } from './sessions';

/** What one attempt gives its task to work with. */
export interface Means {
  sessions: Sessions;
  files: NewFiles;
  progress: ProgressCounter;
  /** The caller's signal, joined with those of the log and the queue. */
  signal: AbortSignal | undefined;
  /** Unique values that an earlier attempt lost to another transaction. */
  lost: ReadonlySet<string>;
}

/** Tells afterwards, from outside the transaction, whether a run's writes are there. */
export type CommitCheck = (session: Session) => Promise<boolean>;

/** The least that a task's result has. What goes wrong after the commit is added to its warnings. */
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
  /** What an undo needs. It is asked for only where there is a log, and a run without one can't be undone. */
  inventory?(): Promise<Inventory>;
}

/** What is special to one kind of run. The `Runner` does all the rest. */
export interface Task<R extends Result> {
  readonly databases: Databases;
  readonly options: { signal?: AbortSignal; idempotencyKey?: string; onProgress?(progress: Progress): void };
  /** The model that it starts from. Runs that have competed for unique values take turns by it. */
  readonly model: string;
  /** Stores that it writes to, beside those that the cloner knows. */
  readonly stores?: readonly Storage[];
  /** Named locks that it is likely to need. Any other costs an attempt. */
  readonly locks?: readonly NamedLock[];
  /** In place of REPEATABLE READ, for a transaction of our own. */
  readonly isolation?: 'READ COMMITTED';
  /** It copies rows within one database, and so would notice a transaction without a snapshot. */
  readonly comparesRows?: boolean;
  /** For when its files can't be seen to after the commit. */
  readonly cleanUpWarning?: WarningFacts;
  /** Somebody listens for how it ends. */
  readonly isWatched: boolean;

  /** What the audit log says of the call. */
  asked(): Asked;
  /** Does the work inside the transaction. It runs again for each attempt. */
  perform(means: Means): Promise<Written<R>>;
  /** Throws unless the call may wait for, or take over, the unfinished run that holds its idempotency key. */
  admitRepeat?(earlier: Entry): void;
  /** Throws unless the call may be told of the succeeded run that holds its key. `replay` checks the same itself. */
  checkRepeat?(earlier: Entry): Promise<void>;
  /** The result of an earlier run under the same idempotency key. */
  replay(entry: Entry, sessions: Sessions): Promise<R>;
  /** Hands the result to the caller's own data. Gives a way to take it back, for a transaction that isn't committed. */
  publish?(result: R): (() => void) | undefined;
  /** Neither of these may reject. */
  onCommitted(result: R, runId: string | undefined, warn: (facts: WarningFacts) => void): Promise<void>;
  onFailed(error: unknown, runId: string | undefined): Promise<void>;
}
