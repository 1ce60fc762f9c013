import type { Archive } from '../archive/format/archive';
import { type ImportCall, openArchive, prepareImport } from '../archive/import/call';
import { ImportTask } from '../archive/import/task';
import type { ArchiveInput, ImportOptions } from '../archive/types';
import type { Settings } from '../runner/settings';
import type { QueuedTask } from './task';

/** A background import. */
export class QueuedImport extends ImportTask implements QueuedTask {
  readonly archive: Archive;

  private constructor(call: ImportCall) {
    super(call);
    this.archive = call.archive;
  }

  static async open(settings: Settings, input: ArchiveInput, options: ImportOptions): Promise<QueuedImport> {
    const archive = await openArchive(settings, input, options);
    try {
      return new QueuedImport(prepareImport(settings, archive, options));
    } catch (error) {
      await archive.close();
      throw error;
    }
  }
}
