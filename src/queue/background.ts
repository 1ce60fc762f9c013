import { setTimeout as sleep } from 'node:timers/promises';
import type { Model } from 'sequelize';
import type { Archive } from '../archive/format/archive';
import { openArchive, prepareImport } from '../archive/import/call';
import { ImportTask } from '../archive/import/task';
import type { ArchiveInput, ImportOptions } from '../archive/types';
import { Uploads } from '../archive/uploads';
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
import { Session } from '../database/session';
import { writeAlone, WRITER } from '../database/transaction';
import { captureContext, TransactionScope } from '../database/transaction-scope';
import { abortError, invalidRules } from '../errors';
import { Runner } from '../run/runner';
import type { Settings } from '../run/settings';
import { cleanUpAfter } from '../run/sweep';
import type { Result, Task } from '../run/task';
import { entryToUndo, prepareUndo } from '../undo/call';
import { UndoTask } from '../undo/task';
import type { UndoOptions } from '../undo/types';
import type { Job, JobControl, Queue } from './contract';
import { InProcessQueue } from './in-process';
import { copyPayloadOf, IMPORT_JOB, isReadable, optionsPayloadOf, UNDO_JOB } from './payload';
import { revive } from './revive';
import type { Work } from './revive';

/** How long `cancel` waits for a run of this process to end, so that its answer can say so. */
const CANCEL_WAIT_MS = 1000;

interface LocalWork extends Work {
  inContext?: ReturnType<typeof captureContext>;
}

/** Hands runs to the queue, and makes those that it delivers. */
export class BackgroundRuns {
  /** The calls behind the jobs of a queue that is not durable. They may hold anything, functions too. */
  private readonly local = new Map<string, LocalWork>();
  private readonly uploads: Uploads;
  private working?: Promise<void>;
  private heartbeat?: NodeJS.Timeout;

  constructor(
    private readonly settings: Settings,
    private readonly queue: Queue,
    private readonly log: AuditLog,
  ) {
    this.uploads = new Uploads(settings);
  }

  async enqueue(records: readonly Model[], options: CloneOptions): Promise<Run> {
    const { queue, settings } = this;
    const call = prepareCall(settings, records, options?.transaction ? options : { ...options, transaction: null });
    if (records.length === 0) throw invalidRules('A run needs at least one record.');
    this.refuseTransaction(options);
    const data = queue.durable ? copyPayloadOf({ ...call, request: { ...call.request, options } }) : null;
    // A worker has only the key, and would find the default schema's row by it.
    if (queue.durable) await checkSchemas(new Session(settings.database, null), call);
    const isRepeat = options.idempotencyKey !== undefined && (await this.log.byIdempotencyKey(options.idempotencyKey));
    return this.add(new CopyTask(call), data, Boolean(isRepeat));
  }

  async enqueueUndo(runId: string, options: UndoOptions): Promise<Run> {
    const { queue, settings } = this;
    const call = prepareUndo(settings, runId, options?.transaction ? options : { ...options, transaction: null });
    this.refuseTransaction(options);
    const data = queue.durable ? optionsPayloadOf(UNDO_JOB, options) : null;
    const { details } = await entryToUndo(new Session(settings.database, null), runId);
    return this.add(new UndoTask(call, details.records), data, false);
  }

  async enqueueImport(input: ArchiveInput, options: ImportOptions): Promise<Run> {
    const { queue, settings, uploads } = this;
    const archive = await openArchive(settings, input, options);
    const id = newRunId();
    let run: Run | undefined;
    try {
      this.refuseTransaction(options);
      const task = new ImportTask(prepareImport(settings, archive, { ...options, transaction: null }));
      const data = queue.durable ? optionsPayloadOf(IMPORT_JOB, options) : null;
      const isRepeat =
        options.idempotencyKey !== undefined && (await this.log.byIdempotencyKey(options.idempotencyKey));
      if (queue.durable) await uploads.keep(archive.zip.whole(), { id, size: archive.zip.size });
      run = await this.add(task, data, Boolean(isRepeat), { id, archive });
      return run;
    } finally {
      const isQueued = run?.id === id;
      if (queue.durable && !isQueued) await uploads.drop(id);
      if (queue.durable || !isQueued) await archive.close();
    }
  }

  private refuseTransaction({ transaction }: Pick<CloneOptions, 'transaction'>): void {
    const { database } = this.settings;
    if (transaction) {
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
  }

  private async add(
    task: Task<Result>,
    data: unknown,
    isRepeat: boolean,
    importing?: { id: string; archive: Archive },
  ): Promise<Run> {
    const { queue } = this;
    const { database } = this.settings;
    // A repeat needs no room.
    if (queue instanceof InProcessQueue && !isRepeat) queue.checkRoom();
    if (!queue.durable) await this.work();

    const fresh = newEntry(task.asked(), queue.durable ? 'durable' : 'process');
    const logged = new LoggedRun(database, { ...fresh, id: importing?.id ?? fresh.id });
    const isNew = await logged.open().catch((error) => {
      logged.release();
      throw error;
    });
    const { entry } = logged;
    if (!isNew) {
      logged.release();
      return this.log.present(entry);
    }
    try {
      if (!queue.durable) this.remember({ task, logged, archive: importing?.archive });
      await queue.add({ id: entry.id, data });
    } catch (error) {
      this.local.delete(entry.id);
      const mustWait = database.turns.isBusy(WRITER);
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
    await this.queue.cancel(id);
    if (here.length > 0) {
      await Promise.race([
        Promise.all(here.map(({ released }) => released)),
        sleep(CANCEL_WAIT_MS, null, { ref: false }),
      ]);
    } else if (await failIfIdle(database, id, runErrorOf(abortError(AbortSignal.abort())))) {
      await cleanUpAfter(this.settings, id);
      if (run.options.archive) await this.uploads.drop(id);
    }
    return this.log.byId(id);
  }

  private remember(work: Work): void {
    this.local.set(work.logged.entry.id, { ...work, inContext: captureContext(this.settings.sequelize) });
    this.heartbeat ??= setInterval(() => void this.reportAlive().catch(() => {}), HEARTBEAT_MS).unref();
  }

  /** A run that is being copied shows that by its lock. Those that wait need a sign of life. */
  private async reportAlive(): Promise<void> {
    const { database } = this.settings;
    if (this.local.size === 0) {
      clearInterval(this.heartbeat);
      this.heartbeat = undefined;
    }
    const ids = [...this.local].flatMap(([id, { logged }]) => (logged.progress ? [] : `'${id}'`));
    if (ids.length === 0 || database.turns.isBusy(WRITER)) return;
    await writeAlone(database, (session) =>
      session.update(`UPDATE ${RUNS} SET alive_at = ${Date.now()} WHERE id IN (${ids})`),
    );
  }

  private async handle(job: Job, control: JobControl): Promise<void> {
    const found = this.queue.durable ? await revive(this.settings, job) : this.local.get(job.id);
    if (found) await this.perform(found, control);
    // The run has ended. Otherwise this would have thrown, and the job would be delivered again.
    if (isReadable(job.data) && job.data.version === IMPORT_JOB) await this.uploads.drop(job.id);
  }

  private async perform(found: LocalWork, { signal, report }: JobControl): Promise<void> {
    const runner = new Runner(found.task, { logged: found.logged, signal, report });
    try {
      await (found.inContext?.(() => runner.run()) ?? runner.run());
    } catch (error) {
      if (!runner.recorded) throw error;
    } finally {
      this.local.delete(found.logged.entry.id);
      await found.archive?.close();
    }
  }
}
