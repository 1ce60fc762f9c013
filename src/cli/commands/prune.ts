import { countOf } from '../../support/text';
import { EXIT, usageError } from '../exit';
import { type Host, type HostOptions, withHost } from '../host';
import { print, printJson } from '../terminal';

export interface PruneFlags extends HostOptions {
  olderThan: number;
  json?: boolean;
}

async function run({ cloner }: Host, flags: PruneFlags): Promise<number> {
  if (!cloner.audit) {
    throw usageError('There is no audit log to prune: it is turned off, or `sequelize-cloner migrate` has not run.');
  }
  const result = await cloner.prune({ olderThanMs: flags.olderThan });
  const { runs, kept } = result;
  const left =
    kept > 0
      ? ` Kept ${countOf(kept, 'old run')} that an undo or a sweep may still need. Run sweep, then prune again, both with the application's stores.`
      : '';
  if (flags.json) printJson(result);
  else print(`Deleted ${countOf(runs, 'run')} from the audit log.${left}`);
  return EXIT.ok;
}

export function prune(flags: PruneFlags): Promise<void> {
  return withHost(flags, { log: true, onlyStores: true }, (host) => run(host, flags));
}
