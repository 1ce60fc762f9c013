import { listManifests } from '../../engine/file-journal/manifest';
import { isGivenStore, knownStores } from '../../engine/file-journal/store-names';
import { storageError } from '../../engine/file-journal/stores';
import type { Entry } from '../audit/entry';
import { Pruning } from '../audit/prune';
import type { PruneOptions, PruneResult } from '../audit/types';
import { pruneTracks } from '../tracking/prune';
import type { Settings } from './settings';

/** Deletes old runs from the log, except those that a sweep of the stores may still need, and the tracks of deleted copies. */
export async function prune(settings: Settings, { olderThanMs, storages }: PruneOptions): Promise<PruneResult> {
  const known = knownStores(settings);
  const stores = new Set([...known.map(([, store]) => store), ...(storages ?? [])]);

  async function runIds(): Promise<Set<string>> {
    try {
      const tokens = await Promise.all([...stores].map(listManifests));
      return new Set(tokens.flat().map((token) => token.split('-')[0]));
    } catch (error) {
      throw storageError(error);
    }
  }

  function covers({ details }: Entry): boolean {
    const hasGivenStores = storages !== undefined;
    // Earlier releases didn't log the names of a run's stores.
    if (!details.stores) return stores.size > 0 && (hasGivenStores || !details.options.toStorage);
    return details.stores.every((name) =>
      isGivenStore(name) ? hasGivenStores : known.some(([other]) => other === name),
    );
  }

  const cutOff = Math.max(Math.floor(Date.now() - olderThanMs), 0);
  await pruneTracks(settings.database, cutOff);
  return new Pruning(settings.database, cutOff, { runIds, covers }).run();
}
