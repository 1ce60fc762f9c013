import pMap from 'p-map';
import type { Entry } from '../audit/entry';
import type { MadeFiles } from '../audit/inventory';
import { groupBy } from '../database/batches';
import { findColumn, qualified } from '../dialects/schema';
import type { ManifestColumn } from '../files/manifest';
import type { Removal } from '../files/new-files';
import { referencedKeys } from '../files/referenced';
import { isGivenStore, storeNamed } from '../files/store-names';
import { storageError, Stores } from '../files/stores';
import { addressing, formOf } from '../files/value';
import type { ForeignKeys } from '../foreign-keys';
import { attributeOf, tableNameOf } from '../model/metadata';
import type { FileRule } from '../rules/types';
import type { FileInfo, Storage } from '../storage/contract';
import type { Planning, RowsByTable } from './data';
import type { UndoFile } from './types';

/** A store's clock may be this far ahead of the log's. */
const CLOCK_SLACK_MS = 2000;

type MadeFile = MadeFiles['files'][number];

export interface FileRemoval extends Removal {
  files: UndoFile[];
}

/** The columns in which the declared rules keep files of this store, as each would spell these. */
async function declaredColumns({ call, session }: Planning, keys: ForeignKeys, store: Storage, files: MadeFile[]) {
  const { storage, storages = {} } = call.settings;
  const storeOf = ({ storage: own = storage }: FileRule) => (typeof own === 'string' ? storages[own] : own);
  const rules = keys.rules.flatMap(({ model, files: all }) => [...all.values()].map((rule) => ({ model, rule })));
  const inStore = rules.filter(({ rule }) => storeOf(rule) === store);
  await session.checkTables(inStore.map(({ model }) => tableNameOf(model)));

  const columns: ManifestColumn[] = [];
  for (const { model, rule } of inStore) {
    const [name, attribute] = [tableNameOf(model), attributeOf(model, rule.attribute)];
    const table = await session.findTable(name);
    const column = table && findColumn(table.columns, attribute?.field ?? rule.attribute);
    if (!column) continue;
    const { fromKey } = addressing(rule);
    const items = files.map(({ key, chosen, of = key }) => ({ key, item: fromKey(of), chosen }));
    columns.push({ table: name, column: column.name, form: formOf(column, attribute, rule), files: items });
  }
  return columns;
}

/** One entry for each column, with each spelling of a file once. */
function merged(columns: readonly ManifestColumn[]): ManifestColumn[] {
  const groups = groupBy(columns, ({ table, column, form }) => JSON.stringify([qualified(table), column, form]));
  return [...groups.values()].map((group) => {
    const files = group
      .flatMap((each) => each.files)
      .map(({ key, item, chosen }) => [`${key}\0${item}`, { key, item, chosen }] as const);
    const { table, column, form } = group[0];
    return { table, column, form, files: [...new Map(files).values()] };
  });
}

/** The files that the store still has as the run wrote them. */
async function untouched({ call, session, notices }: Planning, entry: Entry, store: Storage, files: MadeFile[]) {
  const { concurrency } = new Stores(call.settings);
  const infos = await pMap(files, ({ key }) => store.stat(key, { signal: session.signal }), { concurrency }).catch(
    (error) => {
      throw storageError(error);
    },
  );
  const isSame = ({ size, chosen }: MadeFile, info: FileInfo) =>
    info.size === size && !(chosen && info.modifiedAt && +info.modifiedAt > entry.finishedAt! + CLOCK_SLACK_MS);
  const same = files.filter((file, at) => infos[at] && isSame(file, infos[at]));
  notices.tally({ reason: 'files_replaced', count: infos.filter(Boolean).length - same.length });
  return same;
}

/** The run's files that no row will hold once its rows are gone. */
export async function planFiles(
  planning: Planning,
  entry: Entry,
  made: MadeFiles[],
  keys: ForeignKeys,
  going: RowsByTable,
) {
  const { call, session, notices } = planning;
  const removals: FileRemoval[] = [];
  const byStore = groupBy(made, ({ store }) => store);
  // One option can't stand for several stores.
  const given = [...byStore.keys()].filter(isGivenStore).length === 1 ? call.givenStore : undefined;
  for (const [name, own] of byStore) {
    const store = storeNamed(call.settings, name) ?? (isGivenStore(name) ? given : undefined);
    if (!store) {
      notices.block({ reason: 'store_unknown', store: isGivenStore(name) ? undefined : name });
      continue;
    }
    const present = await untouched(
      planning,
      entry,
      store,
      own.flatMap(({ files }) => files),
    );
    const columns = merged([...own, ...(await declaredColumns(planning, keys, store, present))]);
    const held = await referencedKeys(
      session,
      columns,
      (table, identity, row) => going.get(table.id)?.find(identity, row) === undefined,
    );
    if (!held) {
      notices.block({ reason: 'schema_changed', missing: 'a column with files' });
      continue;
    }
    const free = new Set(present.map(({ key }) => key).filter((key) => !held.has(key)));
    notices.tally({ reason: 'files_held', count: present.length - free.size });
    if (free.size === 0) continue;
    removals.push({
      store,
      files: own.flatMap(({ model, attribute, files }) =>
        files.flatMap(({ key, size }) => (free.has(key) ? { model, attribute, key, size } : [])),
      ),
      columns: columns.map((column) => ({ ...column, files: column.files.filter(({ key }) => free.has(key)) })),
    });
  }
  return removals;
}
