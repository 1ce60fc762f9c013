import pMap from 'p-map';
import { qualified } from '../../db/dialects/schema';
import { columnsThatMayHold, joinedReading } from '../../engine/file-journal/holders';
import type { ManifestColumn } from '../../engine/file-journal/manifest';
import type { Removal } from '../../engine/file-journal/new-files';
import { mayHideHolders, referencedKeys } from '../../engine/file-journal/referenced';
import { isGivenStore, storeNamed } from '../../engine/file-journal/store-names';
import { storageError, Stores } from '../../engine/file-journal/stores';
import { hasVersion, versionOf } from '../../engine/file-journal/version';
import type { ReferenceGraph } from '../../engine/references';
import type { FileInfo, Storage } from '../../storage/contract';
import { groupBy } from '../../support/collections';
import type { MadeFiles } from '../audit/inventory';
import type { Deleting, RowsByTable } from './data';
import { CLOCK_SLACK_MS } from './timestamps';
import type { UndoFile } from './types';
import { forManyListeners } from '../../support/signals';

/** A file without a `version` or a `size` counts as unchanged unless it is newer than the run's end. */
type MadeFile = Omit<MadeFiles['files'][number], 'size'> & { size?: number };

export type RemovableFiles = Omit<MadeFiles, 'files'> & { files: MadeFile[] };

export interface FileRemoval extends Removal {
  files: UndoFile[];
}

/** One entry for each column, with each spelling of a file once. */
function merged(columns: readonly ManifestColumn[]): ManifestColumn[] {
  const groups = groupBy(columns, ({ table, column, form }) => JSON.stringify([qualified(table), column, form]));
  return [...groups.values()].map((group) => {
    const files = group
      .flatMap((each) => each.files)
      .map(({ key, item, chosen }) => [`${key}\0${item}`, { key, item, chosen }] as const);
    const { table, column, form } = group[0];
    return { table, column, form, files: [...new Map(files).values()], ...joinedReading(group) };
  });
}

/** The files that have not changed since the run wrote them, each with its current version. */
async function unchanged({ call, session, notices }: Deleting, endedAt: number, store: Storage, files: MadeFile[]) {
  const { concurrency } = new Stores(call.settings);
  const signal = forManyListeners(session.signal);
  const infos = await pMap(files, ({ key }) => store.stat(key, { signal }), { concurrency }).catch((error) => {
    throw storageError(error);
  });
  // Inventory version 1 stores only the size, so also require that the file is no newer than the run's end.
  const isSame = ({ size, version }: MadeFile, info: FileInfo) =>
    version
      ? hasVersion(info, version)
      : info.size === (size ?? info.size) && !(info.modifiedAt && +info.modifiedAt > endedAt + CLOCK_SLACK_MS);
  const same = files.flatMap((file, at) => {
    const info = infos[at];
    return info && isSame(file, info) ? { ...file, version: versionOf(info) } : [];
  });
  notices.tally({ reason: 'files_replaced', count: infos.filter(Boolean).length - same.length });
  return same;
}

/** The run's files that no row will reference once the run's rows are deleted. */
export async function planFiles(
  planning: Deleting,
  endedAt: number,
  made: RemovableFiles[],
  keys: ReferenceGraph,
  toDelete: RowsByTable,
) {
  const { call, session, notices } = planning;
  const removals: FileRemoval[] = [];
  const byStore = groupBy(made, ({ store }) => store);
  // `toStorage` names one store, so it is used only if the run had exactly one store that was passed to its call.
  const given = [...byStore.keys()].filter(isGivenStore).length === 1 ? call.givenStore : undefined;
  for (const [name, own] of byStore) {
    const store = storeNamed(call.settings, name) ?? (isGivenStore(name) ? given : undefined);
    if (!store) {
      notices.block({ reason: 'store_unknown', store: isGivenStore(name) ? undefined : name });
      continue;
    }
    const present = await unchanged(
      planning,
      endedAt,
      store,
      own.flatMap(({ files }) => files),
    );
    if (keys.problems.length > 0) {
      notices.tally({ reason: 'files_holders_unknown', count: present.length });
      continue;
    }
    const columns = merged([...own, ...(await columnsThatMayHold(session, keys.rules, present))]);
    const held = await referencedKeys(
      session,
      columns,
      (table, identity, row) => toDelete.get(table.id)?.find(identity, row) === undefined,
    );
    if (!held) {
      notices.block({ reason: 'schema_changed', missing: 'a column with files' });
      continue;
    }
    const free = new Map(present.flatMap(({ key, version }) => (held.has(key) ? [] : [[key, version] as const])));
    notices.tally({ reason: 'files_held', count: present.length - free.size });
    if (free.size === 0) continue;
    const isUnproven = await mayHideHolders(session, columns);
    if (isUnproven) notices.tally({ reason: 'files_holders_hidden', count: free.size });
    const listed = own.flatMap(({ model, attribute, files }) =>
      files.flatMap(({ key }) => (free.has(key) ? { model, attribute, key, size: free.get(key)!.size } : [])),
    );
    removals.push({
      store,
      isUnproven,
      files: isUnproven ? [] : listed,
      columns: columns.map((column) => ({
        ...column,
        files: column.files.flatMap((file) => (free.has(file.key) ? { ...file, version: free.get(file.key) } : [])),
      })),
    });
  }
  return removals;
}
