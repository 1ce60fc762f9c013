import { countOf } from '../../text';
import { closeHost, openHost, type HostOptions } from '../host';
import { print, printJson, printNote } from '../terminal';

export async function sweep(flags: HostOptions & { olderThan?: number; json?: boolean }): Promise<void> {
  const host = await openHost(flags);
  if (!host.ownCloner && !host.cloner.storage)
    printNote('Neither STORAGE_DIR nor S3_BUCKET is set, so no files are swept.');
  const result = await host.cloner.sweep({ olderThanMs: flags.olderThan }).finally(() => closeHost(host));
  if (flags.json) return printJson(result);
  const { runs, files, skipped } = result;
  const left = skipped > 0 ? ` Left the files of ${countOf(skipped, 'other run')} alone.` : '';
  print(`Marked ${countOf(runs, 'run')} as failed and removed ${countOf(files, 'stray file')}.${left}`);
}
