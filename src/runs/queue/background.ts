import { setTimeout as sleep } from 'node:timers/promises';
import type { Model } from 'sequelize';
import { Session } from '../../db/sessions/session';
import { writeAlone, WRITER } from '../../db/sessions/transaction';
import { captureContext, TransactionScope } from '../../db/sessions/transaction-scope';
import { abortError, invalidRules, isCloneError } from '../../support/errors';
import { MAY_RUN_HERE } from '../../support/run-here';
import type { ArchiveInput, ImportOptions } from '../archive/types';
import type { Uploads } from '../archive/uploads';
import { newEntry, newRunId, runErrorOf, toRun } from '../audit/entry';
import type { AuditLog } from '../audit/log';
import { activeRuns, LoggedRun } from '../audit/logged-run';
import { failIfIdle, HEARTBEAT_MS } from '../audit/lost-runs';
import { RUNS } from '../audit/tables';
import type { Run } from '../audit/types';
import { prepareCall } from '../copy/call';
import { checkSchemas } from '../copy/schemas';
import { CopyTask } from '../copy/task';
import type { CloneOptions } from '../copy/types';
import { openRefresh } from '../refresh/call';
import type { RefreshOptions } from '../refresh/types';
import { Runner } from '../runner/runner';
import type { Settings } from '../runner/settings';
import { cleanUpAfter } from '../runner/sweep';
import { entryToUndo, prepareUndo } from '../undo/call';
import { UndoTask } from '../undo/task';
import type { UndoOptions } from '../undo/types';
import type { Job, JobControl, Queue } from './contract';
import { DurableJobs, type Work } from './durable-jobs';
import { QueuedImport } from './import';
import { InProcessQueue } from './in-process';
import {
  copyPayloadOf,
  IMPORT_JOB,
  optionsPayloadOf,
  refreshPayloadOf,
  type StoredPayload,
  UNDO_JOB,
  versioned,
} from './payload';
import { QueuedRefresh } from './refresh';
import type { QueuedTask } from './task';

/** How long `cancel` waits for a run in this process to stop, so that it can return the final status. */
const CANCEL_WAIT_MS = 1000;

interface LocalWork extends Work {
  inContext?: ReturnType<typeof captureContext>;
}

function splitOptions<Options extends object>(given: Options): [options: Options, mayRunHere: boolean] {
  if (!given || !Object.hasOwn(given, MAY_RUN_HERE)) return [given, false];
  const options = { ...given };
  Reflect.deleteProperty(options, MAY_RUN_HERE);
  return [options, true];
}

/** Adds runs to the queue, and executes the jobs that the queue delivers. */
export class BackgroundRuns {
  /** The work for each job of a non-durable queue. It is never serialised, so options may contain functions. */
  private readonly local = new Map<string, LocalWork>();
  private readonly durableJobs: DurableJobs;
  /** Takes the jobs that a durable queue can't store, if their callers allow it. */
  private readonly fallback = new InProcessQueue();
  private working?: Promise<void>;
  private heartbeat?: NodeJS.Timeout;

  constructor(
    private readonly settings: Settings,
    private readonly queue: Queue,
    private readonly log: AuditLog,
    private readonly uploads: Uploads,
  ) {
    this.durableJobs = new DurableJobs(settings, uploads);
  }

  async enqueue(records: readonly Model[], given: CloneOptions): Promise<Run> {
    const [options, mayRunHere] = splitOptions(given);
    const { settings } = this;
    const call = prepareCall(settings, records, this.withoutTransaction(options));
    if (records.length === 0) throw invalidRules('A run needs at least one record.');
    return this.add(new CopyTask(call), mayRunHere, async () => {
      const payload = versioned(copyPayloadOf(call, options), options);
      // A worker gets only the key, so check now that the record is from the default schema.
      await checkSchemas(new Session(settings.database, null), call);
      return payload;
    });
  }

  async enqueueUndo(runId: string, given: UndoOptions): Promise<Run> {
    const [options, mayRunHere] = splitOptions(given);
    const { settings } = this;
    const call = prepareUndo(settings, runId, this.withoutTransaction(options));
    const { details } = await entryToUndo(new Session(settings.database, null), runId);
    return this.add(new UndoTask(call, details.records), mayRunHere, () => optionsPayloadOf(UNDO_JOB, options));
  }

  async enqueueImport(input: ArchiveInput, given: ImportOptions): Promise<Run> {
    const [options, mayRunHere] = splitOptions(given);
    const task = await QueuedImport.open(this.settings, input, this.withoutTransaction(options));
    return this.add(task, mayRunHere, () => versioned(optionsPayloadOf(IMPORT_JOB, options), options));
  }

  async enqueueRefresh(record: Model, given: RefreshOptions): Promise<Run> {
    const [options, mayRunHere] = splitOptions(given);
    const call = await openRefresh(this.settings, record, this.withoutTransaction(options));
    return this.add(new QueuedRefresh(call), mayRunHere, () => refreshPayloadOf(call.copy, options));
  }

  /** Options that are not an object pass through, and are rejected by the call's own check. */
  private withoutTransaction<Options extends Pick<CloneOptions, 'transaction'>>(options: Options): Options {
    const { database } = this.settings;
    if (options?.transaction) {
      throw invalidRules(
        'A background run can\'t join a transaction. Enqueue it after the commit, without "transaction".',
      );
    }
    if (
      this.queue.durable &&
      database.dialect.singleWriter &&
      TransactionScope.current(database.sequelize, undefined)
    ) {
      throw invalidRules(
        'On SQLite a job can\'t be recorded inside a transaction. Enqueue it in a "committed" listener.',
      );
    }
    return options && { ...options, transaction: null };
  }

  /** `payloadOf` is called only for a durable queue. */
  private async add(
    task: QueuedTask,
    mayRunHere: boolean,
    payloadOf: () => StoredPayload | Promise<StoredPayload>,
  ): Promise<Run> {
    let { queue } = this;
    const { archive } = task;
    const id = newRunId();
    let run: Run | undefined;
    try {
      let data: StoredPayload | null = null;
      try {
        if (queue.durable) data = await payloadOf();
      } catch (error) {
        if (!mayRunHere || !isCloneError(error) || error.code !== 'invalid_rules') throw error;
        queue = this.fallback;
      }
      if (queue.durable && archive) await this.uploads.keep(archive.zip.whole(), { id, size: archive.zip.size });
      run = await this.submit(queue, task, { id, data });
      return run;
    } finally {
      const isQueued = run?.id === id;
      if (queue.durable && archive && !isQueued) await this.uploads.drop(id);
      if (queue.durable || !isQueued) await archive?.close();
    }
  }

  /** Records the run and queues its job, unless its idempotency key leads to an earlier run. */
  private async submit(queue: Queue, task: QueuedTask, job: Job): Promise<Run> {
    const { database } = this.settings;
    const { idempotencyKey } = task.options;
    const earlier = idempotencyKey === undefined ? null : await this.log.byIdempotencyKey(idempotencyKey);
    // A repeated call adds no job, so it succeeds even when the queue is full.
    if (queue instanceof InProcessQueue && !earlier) queue.checkRoom();
    if (queue === this.fallback) await queue.work((each, control) => this.handleLocal(each, control));
    else if (!queue.durable) await this.work();

    const fresh = newEntry(task.asked(), queue.durable ? 'durable' : 'process');
    const logged = new LoggedRun(database, { ...fresh, id: job.id }, task.admitRepeat?.bind(task));
    const isNew = await logged.open().catch((error) => {
      logged.release();
      throw error;
    });
    const { entry } = logged;
    if (!isNew) {
      logged.release();
      if (entry.status === 'succeeded') await task.checkRepeat?.(entry);
      return this.log.present(entry);
    }
    try {
      if (!queue.durable) this.remember({ task, logged });
      await queue.add(job);
    } catch (error) {
      this.local.delete(entry.id);
      const mustWait = database.lockQueues.isBusy(WRITER);
      const withdrawn = logged.withdraw();
      if (!mustWait) await withdrawn;
      throw error;
    }
    if (queue.durable) logged.release();
    return toRun(entry);
  }

  work(): Promise<void> {
    this.working ??= this.queue.work((job, control) => this.handle(job, control));
    return this.working.catch((error) => {
      this.working = undefined;
      throw error;
    });
  }

  async cancel(id: string): Promise<Run | null> {
    const { database } = this.settings;
    const run = await this.log.byId(id);
    if (!run || run.finishedAt) return run;
    const here = activeRuns(database).filter(({ entry }) => entry.id === id);
    for (const { cancellation } of here) cancellation.abort();
    await ((await this.fallback.has(id)) ? this.fallback : this.queue).cancel(id);
    if (here.length > 0) {
      await Promise.race([
        Promise.all(here.map(({ released }) => released)),
        sleep(CANCEL_WAIT_MS, null, { ref: false }),
      ]);
    } else if (await failIfIdle(database, id, runErrorOf(abortError(AbortSignal.abort())))) {
      await cleanUpAfter(this.settings, id);
      await this.uploads.drop(id);
    }
    return this.log.byId(id);
  }

  async close(): Promise<void> {
    await Promise.all([this.queue.close(), this.fallback.close()]);
  }

  private remember(work: Work): void {
    this.local.set(work.logged.entry.id, { ...work, inContext: captureContext(this.settings.sequelize) });
    this.heartbeat ??= setInterval(() => void this.reportAlive().catch(() => {}), HEARTBEAT_MS).unref();
  }

  /** Sends the heartbeat for waiting runs. A run in progress needs none, because it holds its entry's lock. */
  private async reportAlive(): Promise<void> {
    const { database } = this.settings;
    if (this.local.size === 0) {
      clearInterval(this.heartbeat);
      this.heartbeat = undefined;
    }
    const ids = [...this.local].flatMap(([id, { logged }]) => (logged.progress ? [] : `'${id}'`));
    if (ids.length === 0 || database.lockQueues.isBusy(WRITER)) return;
    await writeAlone(database, (session) =>
      session.update(`UPDATE ${RUNS} SET alive_at = ${Date.now()} WHERE id IN (${ids})`),
    );
  }

  private async handle(job: Job, control: JobControl): Promise<void> {
    if (this.queue.durable) return this.durableJobs.handle(job, (work) => this.perform(work, control));
    return this.handleLocal(job, control);
  }

  private async handleLocal(job: Job, control: JobControl): Promise<void> {
    const work = this.local.get(job.id);
    if (work) await this.perform(work, control);
  }

  private async perform({ task, logged, inContext }: LocalWork, { signal, report }: JobControl): Promise<void> {
    const runner = new Runner(task, { logged, signal, report });
    try {
      await (inContext?.(() => runner.run()) ?? runner.run());
    } catch (error) {
      if (!runner.recorded) throw error;
    } finally {
      this.local.delete(logged.entry.id);
      await task.archive?.close();
    }
  }
}
