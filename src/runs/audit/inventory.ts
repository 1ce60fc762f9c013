import { type Cell, qualified, type TableName } from '../../db/dialects/schema';
import type { Session } from '../../db/sessions/session';
import type { FileShape } from '../../engine/file-journal/value';
import type { FileVersion } from '../../engine/file-journal/version';
import type { RelationKey } from '../../rules/types';
import { letOthersRun } from '../../support/pace';
import { type Chunk, deflated, inflated, loadKeys, pack, type Packed, unpack } from './key-chunks';
import { KEYS, selectRows, UNDO } from './tables';

export const STAMPS = ['createdAt', 'updatedAt', 'version'] as const;

/** One column's timestamp or version for each row when the run ended. A single cell applies to all rows. */
export interface Stamp {
  column: string;
  cells: Cell[];
}

export interface NamedModel {
  model: string;
  /** The arguments of `Model.schema()`, if the model was used through it. */
  schema?: [name: string, delimiter?: string];
}

/** The rows of one model that a run inserted, with the data needed to identify them and to detect edits. */
export interface MadeRows extends NamedModel {
  table: TableName;
  /** The columns that identify the rows: the table's key or, if it has none, its foreign keys. */
  columns: string[];
  /** One list for each of the columns. */
  keys: Cell[][];
  /** The columns are the model's primary key, as the log's key tables have it. */
  isModelKey: boolean;
  /** A later row may have the same key and the same `createdAt`. */
  reusable: boolean;
  createdAt?: Stamp;

  /** Since version 2: a checksum of each row's values. It is `null` for a row that the run could not read back. */
  checksums?: { columns: string[]; sums: (number | null)[] };
  /** Since version 2: the keys came from a sequence or a random generator, and are never reused. */
  drawn?: boolean;
  /** Since version 2: the foreign keys to parents in the run. `except` lists the rows that have no such parent. */
  parents?: { column: string; except: number[] }[];
  /** Since version 2: the schema in which the search path found the table. */
  foundIn?: string;
  /** Since version 2: the time zone of the keys' text, if a key contains a TIMESTAMP. */
  keyZone?: string;

  /** Only in version 1, which detects edits by `updatedAt` and `version`. */
  updatedAt?: Stamp;
  version?: Stamp;
  /** Only in version 1: a checksum of each row, if nothing else distinguishes it from a later row with its key. */
  contents?: { columns: string[]; sums: number[] };
}

/** The files that a run wrote for one column, in one store. */
export interface MadeFiles {
  /** The store's name, from `nameOfStore`. */
  store: string;
  model: string;
  attribute: string;
  table: TableName;
  column: string;
  form: FileShape;
  /** As in a manifest. `of` is the key of the file that this one is a variant of. Version 1 has no `version`. */
  files: { key: string; item: string; chosen: boolean; size: number; of?: string; version?: FileVersion }[];
}

/** Why a run can't be undone, where that is known when it ends. */
export type Irreversible = 'overwrote' | 'other_database' | 'view' | 'keyless';

/** Everything that a run created, recorded so that it can be undone. A stored format. */
export interface Inventory {
  version: 1 | 2;
  irreversible?: Irreversible;
  searchPath?: string;
  /** Parents come first, except within a cycle. */
  rows: MadeRows[];
  files: MadeFiles[];
  /** The `order` and `counters` rules that applied. They are stored because they may have come from the call. */
  lists: (NamedModel & {
    attribute: string;
    within: string[];
    /** The positions that copies were given among existing rows. Earlier releases didn't store them. */
    taken?: { list: readonly Cell[]; positions: readonly number[] }[];
  })[];
  counters: (NamedModel & { attribute: string; relation: string })[];
  /** The relations that rules defined by key, if there were any. Earlier releases ignore them. */
  relations?: { model: string; name: string; key: RelationKey }[];
}

export const isKnownVersion = ({ version }: Pick<Inventory, 'version'>) => version === 1 || version === 2;

const CHARACTERS_PER_CHUNK = 500_000;
/** Releases without undo read every chunk of a run as a key table, so inventory chunks include an empty one. */
const NO_KEYS = { table: UNDO, names: [''], source: { vectors: [[]] }, copy: { vectors: [[]] } };

/** Keys are packed. Version 1 omits them if they equal the copies' keys in the table's key chunks. */
type StoredRows = Omit<MadeRows, 'keys'> & { keys?: Packed[] };

/** Splits the inventory's JSON into chunks, which are inserted in the same statement as the run's key chunks. */
export async function inventoryChunks(inventory: Inventory): Promise<Chunk[]> {
  const rows = inventory.rows.map((made): StoredRows => ({ ...made, keys: made.keys.map(pack) }));
  const text = JSON.stringify({ ...inventory, rows });
  const chunks: Chunk[] = [];
  for (let start = 0; start < text.length; start += CHARACTERS_PER_CHUNK) {
    const data = deflated({ ...NO_KEYS, inventory: text.slice(start, start + CHARACTERS_PER_CHUNK) });
    chunks.push({ table_name: UNDO, source_low: 0, source_high: 0, copy_low: 0, copy_high: 0, data });
    await letOthersRun();
  }
  return chunks;
}

/** `undefined` for a run from a release without undo. For an unknown version, only `version` is meaningful. */
export async function loadInventory(session: Session, runId: string): Promise<Inventory | undefined> {
  const pieces = await selectRows(
    session,
    `SELECT data FROM ${KEYS} WHERE run_id = '${runId}' AND table_name = '${UNDO}' ORDER BY part`,
  );
  if (pieces.length === 0) return undefined;
  const text = pieces.map(({ data }) => (inflated(data) as { inventory: string }).inventory).join('');
  const stored = JSON.parse(text) as Omit<Inventory, 'rows'> & { rows: StoredRows[] };
  if (!isKnownVersion(stored)) return { ...stored, rows: [] };
  const tables = stored.rows.some(({ keys }) => !keys) ? await loadKeys(session, runId, '') : [];
  const logged = (name: TableName) => tables.find(({ table }) => table === qualified(name))!.copy.vectors;
  return {
    ...stored,
    rows: stored.rows.map((made) => ({ ...made, keys: made.keys?.map(unpack) ?? logged(made.table) })),
  };
}
