import type { Database } from '../../db/sessions/database';
import { isOurStatementError, type Session } from '../../db/sessions/session';
import { inTransaction, unlessBusy } from '../../db/sessions/transaction';
import type { ResolvedRules } from '../../rules/resolved';
import type { Storage } from '../../storage/contract';
import { rulesOf } from '../references/declared';
import { withCustomUrls } from './holders';
import { type FileManifest, listManifests, manifestKey, readManifest, REMOVAL, underWay } from './manifest';
import { type Traces, tracesOf } from './referenced';
import { stillThere } from './still-there';
import { storageError } from './stores';

/** A manifest that doesn't parse may be one that is being written just now. */
const TORN_AGE_MS = 60_000;

export interface FileSweep {
  stores: Iterable<Storage>;
  databases: readonly Database[];
  olderThanMs: number;
  /** Sweep only the manifests whose token starts with this. */
  prefix?: string;
}

/** Deletes the files that uncommitted runs wrote, and those that committed runs gave up. If one store fails, the others are still swept. */
export async function sweepFiles(sweep: FileSweep): Promise<{ files: number; skipped: number }> {
  const result = { files: 0, skipped: 0 };
  const failures: unknown[] = [];
  const note = (error: unknown) => void failures.push(isOurStatementError(error) ? error : storageError(error));
  for (const store of sweep.stores) {
    for (const token of (await listManifests(store).catch(note)) ?? []) {
      if (!token.startsWith(sweep.prefix ?? '')) continue;
      const removed = await sweepManifest(sweep, store, token).catch(note);
      if (removed === undefined) result.skipped++;
      else result.files += removed;
    }
  }
  if (failures.length > 0) throw failures[0];
  return result;
}

/** The number of objects removed, or `undefined` when the manifest is left alone. */
async function sweepManifest({ databases, olderThanMs }: FileSweep, store: Storage, token: string) {
  if (underWay.has(token)) return undefined;
  const manifest = await readManifest(store, token);
  if (manifest === 'gone') return 0;
  if (manifest === 'newer') return undefined;

  let strays: string[] | undefined = [];
  if (manifest === 'torn') {
    const { modifiedAt } = (await store.stat(manifestKey(token))) ?? {};
    if (!modifiedAt || Date.now() - +modifiedAt < Math.max(olderThanMs, TORN_AGE_MS)) return undefined;
  } else {
    const database = databases.find(({ address }) => address === manifest.database);
    if (!database || (olderThanMs > 0 && Date.now() - manifest.createdAt < olderThanMs)) return undefined;
    const rules = rulesOf(
      databases.flatMap(({ sequelize }) => Object.values(sequelize.models)),
      [],
    );
    strays = await findStrays(database, rules, store, manifest, token);
    if (!strays) return undefined;
  }
  if (strays.length > 0) await store.delete(strays);
  await store.delete([manifestKey(token)]);
  return strays.length;
}

/** The keys to delete. `undefined` if the run may be alive, or if rows that reference them could be missed. */
async function findStrays(
  database: Database,
  rules: readonly ResolvedRules[],
  store: Storage,
  manifest: FileManifest,
  name: string,
): Promise<string[] | undefined> {
  const files = manifest.columns.flatMap((column) => column.files);
  const first = await committedTraces(database, rules, manifest);
  if (!first) return undefined;
  // A random key in a row proves that this run committed. In that case all of its files are kept.
  const hasRandomKey = files.some(({ key, chosen }) => !chosen && first.keys.has(key));
  const wasCommitted = hasRandomKey || (first.hasRootRow && manifest.witness.unrepeatable);
  if (manifest.version === REMOVAL ? !first.hasRootRow : wasCommitted) return [];
  if (first.isIncomplete) return undefined;

  const open = [...new Set(files.map(({ key }) => key))].filter((key) => !first.keys.has(key));
  const present = new Set(await stillThere(store, manifest.columns, open));
  let abandoned = open;
  if (files.some(({ chosen }) => chosen)) {
    // Another run may have chosen the same key since. If it wrote the object, its manifest or its row is visible now.
    const others = await keysOfOtherManifests(store, name);
    const second = await committedTraces(database, rules, manifest);
    if (!second) return undefined;
    abandoned = open.filter((key) => !others.has(key) && !second.keys.has(key));
  }
  await store.discardUnfinished?.(abandoned);
  return abandoned.filter((key) => present.has(key));
}

/** The committed evidence of the run; `undefined` while its transaction may still be open. */
async function committedTraces(
  database: Database,
  rules: readonly ResolvedRules[],
  manifest: FileManifest,
): Promise<Traces | undefined> {
  const { dialect } = database;
  const look = async (session: Session) => {
    const columns = await withCustomUrls(session, rules, manifest.columns);
    return columns && tracesOf(session, { ...manifest, columns });
  };
  const dirty = dialect.dirtyReads ? await inTransaction(database, { isolation: 'READ UNCOMMITTED' }, look) : undefined;
  const committed = await unlessBusy(database, async (session) =>
    (await dialect.isHeld(session, manifest.token)) ? undefined : look(session),
  );
  if (!committed || !dirty) return committed;
  const isOpen = (dirty.hasRootRow && !committed.hasRootRow) || [...dirty.keys].some((key) => !committed.keys.has(key));
  return isOpen ? undefined : committed;
}

async function keysOfOtherManifests(store: Storage, own: string): Promise<Set<string>> {
  const keys = new Set<string>();
  for (const token of await listManifests(store)) {
    const manifest = token === own ? 'gone' : await readManifest(store, token);
    if (typeof manifest === 'string') continue;
    for (const { key } of manifest.columns.flatMap((column) => column.files)) keys.add(key);
  }
  return keys;
}
