import { countOf } from '../../support/text';
import { EXIT } from '../exit';
import { type Host, type HostOptions, withHost } from '../host';
import { print, printJson, printNote } from '../terminal';

export interface SweepFlags extends HostOptions {
  olderThan?: number;
  json?: boolean;
}

async function run({ cloner, ownCloner }: Host, flags: SweepFlags): Promise<number> {
  if (!ownCloner && !cloner.storage) printNote('Neither STORAGE_DIR nor S3_BUCKET is set, so no files are swept.');
  const result = await cloner.sweep({ olderThanMs: flags.olderThan });
  const { runs, files, skipped } = result;
  const left = skipped > 0 ? ` Left the files of ${countOf(skipped, 'other run')} alone.` : '';
  if (flags.json) printJson(result);
  else print(`Marked ${countOf(runs, 'run')} as failed and removed ${countOf(files, 'stray file')}.${left}`);
  return EXIT.ok;
}

export function sweep(flags: SweepFlags): Promise<void> {
  return withHost(flags, { log: true, onlyStores: true }, (host) => run(host, flags));
}
