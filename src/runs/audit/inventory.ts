import type { Session } from '../../db/sessions/session';
import { qualified } from '../../db/dialects/schema';
import type { Cell, TableName } from '../../db/dialects/schema';
import type { FileShape } from '../../engine/file-journal/value';
import type { FileVersion } from '../../engine/file-journal/version';
import { letOthersRun } from '../../support/pace';
import { deflated, inflated, loadKeys, pack, unpack } from './key-chunks';
import type { Chunk, Packed } from './key-chunks';
import { KEYS, selectRows, UNDO } from './tables';

export const STAMPS = ['createdAt', 'updatedAt', 'version'] as const;

/** What one column held in each row when the run ended. A single cell stands for all the rows. */
export interface Stamp {
  column: string;
  cells: Cell[];
}

export interface NamedModel {
  model: string;
  /** Where `Model.schema()` had moved the model. */
  schema?: [name: string, delimiter?: string];
}

/** Rows of one model that a run inserted, with what tells them from other rows and shows an edit. */
export interface MadeRows extends NamedModel {
  table: TableName;
  /** The columns that find the rows: the table's key, or in a table without one, those that refer to other rows. */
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
  /** Since version 2: the database or a random generator gave the keys, and never gives them out again. */
  drawn?: boolean;
  /** Since version 2: the columns that tie the rows to parents in the run, and the rows that have no such parent. */
  parents?: { column: string; except: number[] }[];
  /** Since version 2: the schema in which the search path found the table. */
  foundIn?: string;
  /** Since version 2: the time zone in which the keys are spelt, where a key's text depends on one. */
  keyZone?: string;

  /** Only in version 1, where they are what shows an edit. */
  updatedAt?: Stamp;
  version?: Stamp;
  /** Only in version 1: a sum of each row, where nothing else tells it from a later one. */
  contents?: { columns: string[]; sums: number[] };
}

/** The files that a run wrote for one column, in one store. */
export interface MadeFiles {
  /** As `files/store-names.ts` names it. */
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

/** All that a run made, for its undo. A stored format. */
export interface Inventory {
  version: 1 | 2;
  irreversible?: Irreversible;
  searchPath?: string;
  /** Parents come first, as far as there is such an order. */
  rows: MadeRows[];
  files: MadeFiles[];
  /** The rules that were in force for the rows, which may have been the call's own. */
  lists: (NamedModel & {
    attribute: string;
    within: string[];
    /** The positions that copies were given among existing rows. Earlier releases didn't store them. */
    taken?: { list: readonly Cell[]; positions: readonly number[] }[];
  })[];
  counters: (NamedModel & { attribute: string; relation: string })[];
}

export const isKnownVersion = ({ version }: Pick<Inventory, 'version'>) => version === 1 || version === 2;

const CHARACTERS_PER_CHUNK = 500_000;
/** A release without undo takes each of a run's chunks for keys, and finds none in these. */
const NO_KEYS = { table: UNDO, names: [''], source: { vectors: [[]] }, copy: { vectors: [[]] } };

/** Keys are packed. Version 1 leaves them out where they are the copies' in the table's key chunks. */
type StoredRows = Omit<MadeRows, 'keys'> & { keys?: Packed[] };

/** An inventory is stored as JSON, in pieces, which go with the run's key chunks in their statement. */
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

/** `undefined` for a run of a release without undo. Of a later version, only the version is of use. */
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
