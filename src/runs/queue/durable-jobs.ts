import type { Readable } from 'node:stream';
import { Session } from '../../db/sessions/session';
import { failure } from '../../support/errors';
import type { ImportOptions } from '../archive/types';
import type { Uploads } from '../archive/uploads';
import { type Entry, isOpen } from '../audit/entry';
import { LoggedRun } from '../audit/logged-run';
import { findEntry } from '../audit/tables';
import { prepareCall } from '../copy/call';
import { CopyTask } from '../copy/task';
import type { CloneOptions } from '../copy/types';
import type { RefreshOptions } from '../refresh/types';
import type { Settings } from '../runner/settings';
import { cleanUpAfter } from '../runner/sweep';
import { prepareUndo } from '../undo/call';
import { UndoTask } from '../undo/task';
import type { UndoOptions } from '../undo/types';
import type { Job } from './contract';
import { QueuedImport } from './import';
import {
  hasArchive,
  IMPORT_JOB,
  type Payload,
  readOptions,
  readPayload,
  readRecords,
  REFRESH_JOB,
  UNDO_JOB,
} from './payload';
import { QueuedRefresh } from './refresh';
import type { QueuedTask } from './task';

/** The task and the log entry behind a job. */
export interface Work {
  task: QueuedTask;
  logged: LoggedRun;
}

/** Turns the jobs of a durable queue back into tasks. */
export class DurableJobs {
  constructor(
    private readonly settings: Settings,
    private readonly uploads: Uploads,
  ) {}

  /** `perform` is called unless the run has ended. If it rejects, so does this, and the job is delivered again. */
  async handle(job: Job, perform: (work: Work) => Promise<void>): Promise<void> {
    const work = await this.revive(job);
    if (work) await perform(work);
    if (hasArchive(readPayload(job.data))) await this.uploads.drop(job.id);
  }

  private async revive({ id, data: stored }: Job): Promise<Work | undefined> {
    const { settings } = this;
    const entry = await findEntry(new Session(settings.database, null), 'id', id);
    // The job has been delivered before, and its worker may have died.
    if (entry && entry.status !== 'queued') await cleanUpAfter(settings, id);
    if (!entry || !isOpen(entry)) return undefined;
    const data = readPayload(stored);
    if (!data) throw new Error(`The job of run ${id} is from a later release. Upgrade this worker.`);

    const logged = new LoggedRun(settings.database, entry);
    try {
      return { task: await this.taskOf(entry, data), logged };
    } catch (error) {
      await logged.fail(error).finally(logged.release);
      return undefined;
    }
  }

  private async archiveOf({ id }: Entry): Promise<Readable> {
    const stored = await this.uploads.read(id);
    if (!stored) throw failure({ reason: 'archive_gone' });
    return stored;
  }

  private async taskOf(entry: Entry, data: Payload): Promise<QueuedTask> {
    const { settings } = this;
    const { details } = entry;
    const { sequelize } = settings;
    if (data.version === IMPORT_JOB) {
      const options = { ...readOptions<ImportOptions>(data, sequelize), transaction: null };
      return QueuedImport.open(settings, await this.archiveOf(entry), options);
    }
    if (data.version === REFRESH_JOB) {
      const [[record], options] = await readRecords<RefreshOptions>(data, sequelize);
      const from = data.hasArchive ? await this.archiveOf(entry) : undefined;
      return QueuedRefresh.revive(settings, entry, record, { ...options, from, transaction: null }).finally(() =>
        from?.destroy(),
      );
    }
    if (data.version === UNDO_JOB) {
      const options = { ...readOptions<UndoOptions>(data, sequelize), transaction: null };
      return new UndoTask(prepareUndo(settings, details.undoes, options), details.records);
    }
    const [records, options] = await readRecords<CloneOptions>(data, sequelize);
    const call = prepareCall(settings, records, { ...options, transaction: null });
    // These records were found by their keys alone, so their values can't tell which row was meant.
    for (const root of call.request.roots) root.loaded = undefined;
    return new CopyTask(call);
  }
}
