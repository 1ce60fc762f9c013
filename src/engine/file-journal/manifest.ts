import { text } from 'node:stream/consumers';
import type { Cell, TableName } from '../../db/dialects/schema';
import type { Storage } from '../../storage/contract';
import { RESERVED_PREFIX } from './keys';
import type { FileShape } from './value';
import type { FileVersion } from './version';

export interface ManifestFile {
  key: string;
  /** What the column holds for the key, or for the file that it is a variant of. */
  item: string;
  /** The application chose the key. Other keys are random. */
  chosen: boolean;
  /** In an undo's manifest: the object is deleted only while it has this version. */
  version?: FileVersion;
}

/** The files that one column is about to point at. */
export interface ManifestColumn {
  table: TableName;
  column: string;
  form: FileShape;
  files: ManifestFile[];
}

/** A row whose presence shows that its run was committed. */
export interface RootRow {
  table: TableName;
  columns: string[];
  key: Cell[];
  /** No other run can ever have that key. */
  unrepeatable: boolean;
}

/** The version of an undo's manifest. Its files are to go if the run is committed, and to stay if not. */
export const REMOVAL = 3;

/** Written to a store before any file is, and removed when the run's fate is known. A stored format. */
export interface FileManifest {
  /** 2 adds the form `{ path }`. It is used only with that, so that an earlier release still sweeps what it can. */
  version: 1 | 2 | typeof REMOVAL;
  /** Names one attempt of a run: the run's id, a dash and random digits. */
  token: string;
  createdAt: number;
  /** The address of the database that the rows go to. */
  database: string;
  columns: ManifestColumn[];
  /** The root's copy, or the log's entry that an undo has marked. The format's name for it is `witness`. */
  witness: RootRow;
}

/** The tokens of the manifests whose files this process is still to decide about. */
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

/** `gone` when its run has just removed it, `torn` when its writer died half-way, `newer` from a later release. */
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
