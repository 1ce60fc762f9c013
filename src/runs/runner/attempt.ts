import { randomBytes } from 'node:crypto';
import type { Database } from '../../db/sessions/database';
import { AttemptLocks } from '../../db/sessions/locks';
import { answerOf, type Session } from '../../db/sessions/session';
import { inTransaction } from '../../db/sessions/transaction';
import type { Outcome } from '../../db/sessions/transaction-scope';
import { lostRace } from '../../db/sessions/unique-race';
import { NewFiles } from '../../engine/file-journal/new-files';
import { failure, messageOf, throwIfAborted } from '../../support/errors';
import { warningOf } from '../../support/notices';
import type { ProgressCounter } from '../../support/progress';
import { forLog, newRunId } from '../audit/entry';
import type { LoggedRun } from '../audit/logged-run';
import { wasCommitted } from './commit-check';
import type { Retries } from './retries';
import { type Sessions, withSessions } from './sessions';
import type { CommitCheck, Result, Task } from './task';

/** What the attempts of one run share. */
export interface RunState<R extends Result> {
  task: Task<R>;
  logged: LoggedRun | undefined;
  progress: ProgressCounter;
  retries: Retries;
  signal: AbortSignal | undefined;
}

/** How an attempt ended, when it didn't throw. */
export type Success<R extends Result> =
  { replayed: true; result: R } | { replayed: false; result: R; files: NewFiles; isCommitted: CommitCheck };

/** One attempt at a run, in one transaction. If it fails, it deletes the files that it wrote. */
export class Attempt<R extends Result> {
  private readonly files: NewFiles;
  private success?: Success<R>;
  private record?: (session: Session) => Promise<void>;

  constructor(private readonly state: RunState<R>) {
    this.files = new NewFiles(`${state.logged?.entry.id ?? newRunId()}-${randomBytes(4).toString('hex')}`);
  }

  async run(): Promise<Success<R>> {
    const { task, retries, signal } = this.state;
    let outcome: Outcome | undefined;
    const onEnd = (end: Outcome) => {
      outcome = end;
    };
    const hasSnapshot = task.isolation === undefined;
    const locks = new AttemptLocks(task.databases.target.dialect, retries.locks, task.locks ?? [], hasSnapshot);
    const purpose = {
      readOnly: false,
      isolation: task.isolation,
      comparesRows: task.comparesRows,
      locks,
      isFirst: !retries.hasMetOthers,
      signal,
      onEnd,
    };
    try {
      return await withSessions(task.databases, purpose, async (sessions) => {
        try {
          this.success = await this.perform(sessions);
          return this.success;
        } catch (error) {
          // Delete the files before the rollback frees the rows' keys, or another run could choose the same file names.
          await this.files.undo();
          throw error;
        }
      });
    } catch (error) {
      return this.recover(error, outcome);
    }
  }

  private async perform(sessions: Sessions): Promise<Success<R>> {
    const { task, logged, progress, retries, signal } = this.state;
    const { files } = this;
    const ended = await (task.databases.within.source
      ? logged?.claimWithin(sessions.source, retries.hasWaited)
      : logged?.claim(sessions.source));
    if (ended?.details.error) throw failure({ reason: 'failed_earlier', said: ended.details.error.message });
    if (ended) return { replayed: true, result: await task.replay(ended, sessions) };

    progress.restart();
    const written = await task.perform({
      sessions,
      files,
      progress,
      signal,
      lost: retries.lost,
      runId: logged?.entry.id,
    });
    progress.enter('committing');
    if (logged) {
      const details = { ...written.details(), warnings: written.result.warnings.map(forLog) };
      const { keys } = written;
      const inventory = await written.inventory?.();
      this.record = (session) => logged.succeed(session, details, keys, inventory);
      await this.record(sessions.source);
    }
    throwIfAborted(signal);
    return { replayed: false, result: written.result, files, isCommitted: written.isCommitted };
  }

  /** An error doesn't always mean that the work was lost: the COMMIT may have gone through. */
  private async recover(error: unknown, outcome: Outcome | undefined): Promise<Success<R>> {
    const { success, files } = this;
    const { source, target } = this.state.task.databases;
    if (success?.replayed) return success;
    const isOpen = success !== undefined && outcome === 'unknown';
    const isKept = isOpen ? await wasCommitted(target, files.token, success.isCommitted) : outcome === 'committed';
    if (isKept === undefined) {
      files.abandon();
      const cause = new Error('The commit went unanswered', { cause: error });
      throw failure({ reason: 'commit_unanswered', values: answerOf(error) }, cause);
    }
    if (!isKept || !success) {
      await files.undo();
      throw isOpen ? lateRefusal(target, error, success.result) : error;
    }
    if (isOpen && !(error as { original?: unknown } | null)?.original) {
      const warning = warningOf({ reason: 'listener_failed', listener: 'afterCommit', said: messageOf(error) });
      success.result.warnings.push(warning);
    }
    // When the copy went to another database, the error rolled back the log's transaction, so record it again.
    if (source !== target && this.record) await inTransaction(source, {}, this.record).catch(() => {});
    return success;
  }
}

/** A deferred constraint fails only at COMMIT. Returns the error that an immediate constraint would have caused. */
function lateRefusal(database: Database, cause: unknown, { warnings }: Result): unknown {
  const { kind, index } = database.classify(cause);
  const facts = { values: answerOf(cause), constraint: index };
  if (kind === 'invalid') return failure({ reason: 'row_refused', ...facts }, cause);
  if (kind !== 'unique') return cause;
  const tried = warnings.flatMap(({ facts }) => (facts?.reason === 'renamed' ? facts.values[0] : []));
  return lostRace(failure({ reason: 'duplicate_refused', ...facts }, cause), tried);
}
