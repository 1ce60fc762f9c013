import pMap from 'p-map';
import type { Storage } from '../../storage/contract';
import type { ManifestColumn } from './manifest';
import { hasVersion } from './version';

/** The keys whose objects still exist, and have not been rewritten since the manifest recorded their versions. */
export async function stillThere(store: Storage, columns: readonly ManifestColumn[], keys: readonly string[]) {
  const versions = new Map(columns.flatMap(({ files }) => files.map(({ key, version }) => [key, version] as const)));
  const infos = await pMap(keys, (key) => store.stat(key), { concurrency: 16 });
  return keys.filter((key, at) => {
    const [info, version] = [infos[at], versions.get(key)];
    return info && (!version || hasVersion(info, version));
  });
}
