import { keyOf } from '../../db/sequelize/keys';
import type { RefreshOptions } from '../../index';
import { findModel, recordFor } from '../arguments';
import { archiveAt, noteWarnings, requireAudit, withCopyingHost } from '../copying';
import { CommandError, EXIT } from '../exit';
import type { Host, HostOptions } from '../host';
import { refreshNames } from '../refresh-names';
import { refreshPreviewText, refreshResultText } from '../refresh-text';
import { actorNamed, watched } from '../running';
import { print, printJson } from '../terminal';
import { isCloneError } from '../../support/errors';

export interface RefreshFlags extends HostOptions {
  from?: string;
  conflicts?: 'source' | 'copy';
  dryRun?: boolean;
  fingerprint?: string;
  actor?: string;
  idempotencyKey?: string;
  json?: boolean;
}

async function run(host: Host, name: string, id: string, from: RefreshOptions['from'], flags: RefreshFlags) {
  requireAudit(host, 'A refresh', 'the copies that are then made with --track can be refreshed');
  const { cloner } = host;
  const record = recordFor(findModel(cloner.sequelize, name), id);
  const options = { from, conflicts: flags.conflicts, fingerprint: flags.fingerprint };
  if (flags.dryRun) {
    const preview = await cloner.previewRefresh(record, options);
    if (flags.json) printJson(preview);
    else print(refreshPreviewText(`${name} ${id}`, preview, await refreshNames(cloner, preview, from !== undefined)));
    return preview.blockers.length > 0 ? EXIT.refused : EXIT.ok;
  }

  const logged = { actor: actorNamed(flags.actor), idempotencyKey: flags.idempotencyKey };
  const result = await watched('Nothing was changed.', (watch) =>
    cloner.refresh(record, { ...options, ...logged, ...watch }),
  );
  if (flags.json) {
    printJson({ model: name, key: keyOf(record), ...result });
  } else {
    noteWarnings(result.warnings, cloner);
    print(refreshResultText(`${name} ${id}`, result));
  }
  return EXIT.ok;
}

export async function refresh(name: string, id: string, flags: RefreshFlags): Promise<void> {
  const from = flags.from === undefined ? undefined : archiveAt(flags.from);
  await withCopyingHost(flags, { log: true }, (host) =>
    run(host, name, id, from, flags).catch((error) => {
      // The library's message names its own option.
      if (!isCloneError(error) || error.facts?.reason !== 'not_tracked') throw error;
      const message = `${name} ${id} is not a tracked copy. Give the id of a copy that was made or imported with --track.`;
      throw new CommandError(error.code, EXIT.refused, message);
    }),
  );
}
