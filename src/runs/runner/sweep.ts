import type { Sequelize } from 'sequelize';
import { Database } from '../../db/sessions/database';
import { knownStores } from '../../engine/file-journal/store-names';
import { type FileSweep, sweepFiles } from '../../engine/file-journal/sweep';
import type { Storage } from '../../storage/contract';
import type { Settings } from './settings';

interface Sweep extends Pick<FileSweep, 'olderThanMs' | 'prefix'> {
  /** Stores to sweep in addition to the cloner's. */
  storages?: readonly Storage[];
  databases?: readonly Sequelize[];
}

/** Sweeps every store that the cloner knows of. */
export function sweepStores(settings: Settings, options: Sweep) {
  const stores = new Set([...knownStores(settings).map(([, store]) => store), ...(options.storages ?? [])]);
  const databases = [settings.database, ...(options.databases ?? []).map((other) => Database.of(other))];
  return sweepFiles({ ...options, stores, databases });
}

/** Removes what one run left behind, as far as it can. The rest waits for a sweep. */
export async function cleanUpAfter(settings: Settings, runId: string): Promise<void> {
  await sweepStores(settings, { olderThanMs: 0, prefix: runId }).catch(() => {});
}
