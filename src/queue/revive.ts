import type { Archive } from '../archive/format/archive';
import { openArchive, prepareImport } from '../archive/import/call';
import { ImportTask } from '../archive/import/task';
import type { ImportOptions } from '../archive/types';
import { Uploads } from '../archive/uploads';
import { isOpen } from '../audit/entry';
import type { Entry } from '../audit/entry';
import { LoggedRun } from '../audit/logged-run';
import { findEntry } from '../audit/tables';
import { prepareCall } from '../copy/call';
import { CopyTask } from '../copy/task';
import { Session } from '../database/session';
import { failure } from '../errors';
import type { Settings } from '../run/settings';
import { cleanUpAfter } from '../run/sweep';
import type { Result, Task } from '../run/task';
import { prepareUndo } from '../undo/call';
import { UndoTask } from '../undo/task';
import type { UndoOptions } from '../undo/types';
import type { Job } from './contract';
import { IMPORT_JOB, isReadable, readCopyPayload, readOptions, UNDO_JOB } from './payload';
import type { Payload } from './payload';

/** What a job stands for. */
export interface Work {
  task: Task<Result>;
  logged: LoggedRun;
  /** An import's, which is open until its job ends. */
  archive?: Archive;
}

/** The call behind a durable job, unless its run has ended. */
export async function revive(settings: Settings, { id, data }: Job): Promise<Work | undefined> {
  const entry = await findEntry(new Session(settings.database, null), 'id', id);
  // The job has been delivered before, and its worker may have died.
  if (entry && entry.status !== 'queued') await cleanUpAfter(settings, id);
  if (!entry || !isOpen(entry)) return undefined;
  if (!isReadable(data)) throw new Error(`The job of run ${id} is from a later release. Upgrade this worker.`);

  const logged = new LoggedRun(settings.database, entry);
  try {
    return { ...(await taskOf(settings, entry, data)), logged };
  } catch (error) {
    await logged.fail(error).finally(logged.release);
    return undefined;
  }
}

async function taskOf(settings: Settings, { id, details }: Entry, data: Payload): Promise<Omit<Work, 'logged'>> {
  const { sequelize } = settings;
  if (data.version === IMPORT_JOB) return importOf(settings, id, readOptions<ImportOptions>(data, sequelize));
  if (data.version === UNDO_JOB) {
    const options = { ...readOptions<UndoOptions>(data, sequelize), transaction: null };
    return { task: new UndoTask(prepareUndo(settings, details.undoes, options), details.records) };
  }
  const [records, options] = await readCopyPayload(data, sequelize);
  const call = prepareCall(settings, records, { ...options, transaction: null });
  // These records were found by their keys alone, so their values can't tell which row was meant.
  for (const root of call.request.roots) root.loaded = undefined;
  return { task: new CopyTask(call) };
}

async function importOf(settings: Settings, runId: string, options: ImportOptions): Promise<Omit<Work, 'logged'>> {
  const stored = await new Uploads(settings).read(runId);
  if (!stored) throw failure({ reason: 'archive_gone' });
  const archive = await openArchive(settings, stored, options);
  try {
    return { task: new ImportTask(prepareImport(settings, archive, { ...options, transaction: null })), archive };
  } catch (error) {
    await archive.close();
    throw error;
  }
}
