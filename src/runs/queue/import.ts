import type { Archive } from '../archive/format/archive';
import { type ImportCall, openArchive, prepareImport } from '../archive/import/call';
import { ImportTask } from '../archive/import/task';
import type { ArchiveInput, ImportOptions } from '../archive/types';
import type { Uploads } from '../archive/uploads';
import type { Settings } from '../runner/settings';
import type { QueuedTask } from './task';

/** A background import. An in-process queue keeps its archive open; a durable queue stores it as an upload. */
export class QueuedImport extends ImportTask implements QueuedTask {
  private readonly archive: Archive;

  private constructor(
    call: ImportCall,
    private readonly uploads: Uploads,
  ) {
    super(call);
    this.archive = call.archive;
  }

  static async open(
    settings: Settings,
    uploads: Uploads,
    input: ArchiveInput,
    options: ImportOptions,
  ): Promise<QueuedImport> {
    const archive = await openArchive(settings, input, options);
    try {
      return new QueuedImport(prepareImport(settings, archive, options), uploads);
    } catch (error) {
      await archive.close();
      throw error;
    }
  }

  store(runId: string): Promise<void> {
    const { zip } = this.archive;
    return this.uploads.keep(zip.whole(), { id: runId, size: zip.size });
  }

  discard(runId: string): Promise<void> {
    return this.uploads.drop(runId);
  }

  close(): Promise<void> {
    return this.archive.close();
  }
}
