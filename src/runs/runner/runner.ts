import { publicError } from '../../db/sessions/session';
import type { Outcome } from '../../db/sessions/transaction-scope';
import { sweepFiles } from '../../engine/file-journal/sweep';
import { abortError, failure, isCloneError, throwIfAborted } from '../../support/errors';
import { type WarningFacts, warningOf } from '../../support/notices';
import { type Progress, ProgressCounter } from '../../support/progress';
import { newEntry } from '../audit/entry';
import { LoggedRun, RunInProgress } from '../audit/logged-run';
import { Attempt, type RunState, type Success } from './attempt';
import { wasCommitted } from './commit-check';
import { Retries } from './retries';
import { sweepStores } from './sweep';
import type { Result, Task } from './task';

/** What a queue adds to a run. */
export interface Background {
  logged: LoggedRun;
  signal: AbortSignal;
  report(progress: Progress): void;
}

export interface Finished<R extends Result> {
  result: R;
  /** The run's id in the audit log, when that is on. */
  runId: string | undefined;
  replayed: boolean;
}

type NewWork<R extends Result> = Extract<Success<R>, { replayed: false }>;

/** Runs a task from its first attempt until its outcome is known and the listeners have been notified. */
export class Runner<R extends Result> {
  /** Whether the run's outcome was written to the audit log. */
  recorded = true;
  private readonly state: RunState<R>;

  constructor(
    private readonly task: Task<R>,
    private readonly background?: Background,
  ) {
    const { databases, options, model } = task;
    const { settings, source } = databases;
    const ownEntry = () => new LoggedRun(source, newEntry(task.asked(), null), task.admitRepeat?.bind(task));
    const logged = background?.logged ?? (settings.audit ? ownEntry() : undefined);
    const signals = [options.signal, logged?.cancellation.signal, background?.signal].filter(
      (each) => each !== undefined,
    );
    const signal = signals.length > 1 ? AbortSignal.any(signals) : signals.at(0);
    const tellLog = (now: Progress) => {
      if (logged) logged.progress = now;
    };
    const progress = new ProgressCounter(
      [options.onProgress, background?.report, tellLog].filter((each) => each !== undefined),
    );
    this.state = { task, logged, signal, progress, retries: new Retries(databases, model, signal) };
  }

  private get runId(): string | undefined {
    return this.state.logged?.entry.id;
  }

  async run(): Promise<Finished<R>> {
    const { task, logged, progress, signal } = this.state;
    const { within } = task.databases;
    const success = await this.attempts().catch(async (thrown) => {
      const error =
        signal?.aborted && isCloneError(thrown, 'storage_failed') ? abortError(signal) : publicError(thrown);
      await this.fail(error, false);
      throw error;
    });

    const takeBack = task.publish?.(success.result);
    if (success.replayed) logged?.release();
    else if (within.target) within.target.onEnd((outcome) => this.afterCallersTransaction(success, outcome, takeBack));
    else await this.finish(success);
    progress.enter('done');
    return { result: success.result, runId: this.runId, replayed: success.replayed };
  }

  private async attempts(): Promise<Success<R>> {
    const { task, logged, retries, signal } = this.state;
    let isOpen = task.databases.within.source !== undefined;
    throwIfAborted(signal);
    return retries.run(async () => {
      if (!isOpen) await (this.background ? logged?.start() : logged?.open());
      isOpen = true;
      try {
        return await new Attempt(this.state).run();
      } catch (error) {
        if (await this.clearsWayAfter(error)) throw new RunInProgress();
        const isKeyFree = isCloneError(error) && error.facts?.reason === 'failed_earlier';
        if (!isKeyFree || this.background || task.options.idempotencyKey === undefined) throw error;
        logged?.renew(newEntry(task.asked(), null));
        isOpen = false;
        throw new RunInProgress();
      }
    });
  }

  /** Sweeps after `file_exists`: a crashed run's file may have the chosen key, as when SQLite reuses an id. */
  private async clearsWayAfter(error: unknown): Promise<boolean> {
    const { settings, target, within } = this.task.databases;
    // A sweep needs a connection and locks that the caller's transaction may hold.
    if (within.source || within.target || !isCloneError(error) || error.facts?.reason !== 'file_exists') return false;
    const sweep = { olderThanMs: 0, storages: this.task.stores, databases: [target.sequelize] };
    const { files } = await sweepStores(settings, sweep).catch(() => ({ files: 0 }));
    return files > 0;
  }

  private async afterCallersTransaction(work: NewWork<R>, outcome: Outcome, takeBack?: () => void): Promise<void> {
    const { target, source } = this.task.databases;
    const { files, isCommitted } = work;
    const { stores, token } = files;
    const matters = this.state.logged || takeBack || stores.length > 0 || this.task.isWatched;
    const isSure =
      outcome === 'rolledBack' || (outcome !== 'unknown' && !(target.dialect.rollsBackInSilence && matters));
    const isKept = isSure ? outcome !== 'rolledBack' : await wasCommitted(target, token, isCommitted);
    if (isKept) return this.finish(work);

    takeBack?.();
    if (isSure) await files.undo();
    files.abandon();
    // The caller may have deleted only the root and then committed. A sweep keeps every file that a row references.
    if (!isSure) await sweepFiles({ stores, databases: [target], olderThanMs: 0, prefix: token }).catch(() => {});
    await this.fail(failure({ reason: 'not_committed' }), source !== target && isKept === false);
  }

  /** The work is committed, so nothing here may fail the call. */
  private async finish({ files, result }: NewWork<R>): Promise<void> {
    const warn = (facts: WarningFacts) => {
      const warning = warningOf(facts);
      result.warnings.push(warning);
      // The caller has already received the result, or never will, so emit the warning as well.
      if (this.task.databases.within.target || this.background) process.emitWarning(warning.message);
    };
    if (!(await files.keep())) warn(this.task.cleanUpWarning ?? { reason: 'manifest_left' });
    this.state.logged?.release();
    await this.task.onCommitted(result, this.runId, warn);
  }

  private async fail(error: unknown, overrule: boolean): Promise<void> {
    const { logged } = this.state;
    const record = async () => {
      try {
        await logged?.fail(error, overrule);
      } catch {
        this.recorded = false;
      }
      logged?.release();
    };
    // Wait for the caller's transaction: it may hold the only connection, and its rollback would erase the entry.
    const open = this.task.databases.within.source?.outermost;
    if (logged && open && !open.ended) open.onEnd(record);
    else await record();
    await this.task.onFailed(error, this.runId);
  }
}
