import { text } from 'node:stream/consumers';
import type { Cell, TableName } from '../../db/dialects/schema';
import type { Storage } from '../../storage/contract';
import { RESERVED_PREFIX } from './keys';
import type { FileShape } from './value';
import type { FileVersion } from './version';

export interface ManifestFile {
  key: string;
  /** The value that the column stores for this file. A variant has the value of its original. */
  item: string;
  /** The application chose the key. Other keys are random. */
  chosen: boolean;
  /** In a removal's manifest: the object is deleted only while it has this version. */
  version?: FileVersion;
}

/** The files that one column is about to reference. */
export interface ManifestColumn {
  table: TableName;
  column: string;
  form: FileShape;
  files: ManifestFile[];
  /** A rule reads the column with a `toKey` of its own, so any value may be an address of any file. */
  hasCustomUrls?: boolean;
  /** The keys that such rules read from an item. A stored manifest has lost it, and a sweep takes it from the rules. */
  keysOf?: (item: string) => string[];
}

/** A row whose presence shows that its run was committed. */
export interface RootRow {
  table: TableName;
  columns: string[];
  key: Cell[];
  /** No other run can ever create a row with that key. */
  unrepeatable: boolean;
}

/** The version of a removal's manifest. Its files are deleted if the undo or the refresh commits, and kept otherwise. */
export const REMOVAL = 3;

/** A journal that is written before a run's files, and deleted once its outcome is known. A stored format. */
export interface FileManifest {
  /** Version 2 adds the form `{ path }`. It is written only when needed, so older releases can sweep the rest. */
  version: 1 | 2 | typeof REMOVAL;
  /** Names one attempt of a run: the run's id, a dash and random digits. */
  token: string;
  createdAt: number;
  /** The address of the target database. */
  database: string;
  columns: ManifestColumn[];
  /** The row that proves a commit: the root's copy, or a row of the log that the run has marked with its token. */
  witness: RootRow;
}

/** The names of the manifests that this process is still responsible for. A sweep skips them. */
export const underWay = new Set<string>();

export function versionFor(columns: readonly ManifestColumn[]): FileManifest['version'] {
  return columns.some(({ form }) => typeof form === 'object') ? 2 : 1;
}

export const manifestKey = (token: string) => `${RESERVED_PREFIX}${token}.json`;

export async function listManifests(store: Storage): Promise<string[]> {
  const tokens: string[] = [];
  for await (const key of store.list(RESERVED_PREFIX)) {
    if (key.endsWith('.json')) tokens.push(key.slice(RESERVED_PREFIX.length, -'.json'.length));
  }
  return tokens;
}

/** `gone`: its run has just deleted it. `torn`: it is incomplete. `newer`: a later release wrote it. */
export async function readManifest(store: Storage, token: string): Promise<FileManifest | 'gone' | 'torn' | 'newer'> {
  let content: string;
  try {
    content = await text(await store.read(manifestKey(token)));
  } catch (error) {
    if (await store.stat(manifestKey(token))) throw error;
    return 'gone';
  }
  try {
    const manifest = JSON.parse(content) as FileManifest;
    return [1, 2, REMOVAL].includes(manifest.version) ? manifest : 'newer';
  } catch {
    return 'torn';
  }
}
