import type { Readable } from 'node:stream';
import type { Model, ModelStatic } from 'sequelize';
import type { OptionsWith } from '../copy/options';
import type { CloneManyOptions } from '../copy/types';
import type { Warning } from '../../support/notices';
import type { Preview } from '../../engine/preview/types';
import type { Counts, Key } from '../../support/terms';

/** An archive to import: its path, its bytes, or a stream of them. */
export type ArchiveInput = string | Uint8Array | Readable;

/** @internal By model name, attributes that must not travel. Columns that no model declares then stay behind too. */
export type Withheld = Record<string, readonly string[] | undefined>;

/** @internal The rows of one model that an archive holds, or that it describes so that they can be found again. */
export interface ExportedRows {
  model: string;
  keys: Key[];
  isOutside: boolean;
}

export interface ExportOptions<M extends Model = Model> extends Pick<
  CloneManyOptions<M>,
  OptionsWith<{ exported: true }>
> {
  /** @internal Left out of the archive, but for the keys that hold its rows together. */
  withhold?: Withheld;
  /** @internal Sees the rows before the first byte is written, inside the transaction. It refuses by throwing. */
  approve?(rows: ExportedRows[]): unknown;
}

export interface ExportResult {
  counts: Counts;
  /** The number of stored files in the archive, and their size. */
  files: number;
  bytes: number;
  warnings: Warning[];
}

export interface ImportOptions<M extends Model = Model> extends Pick<
  CloneManyOptions<M>,
  OptionsWith<{ imported: true }>
> {
  /** The archive came from this database, so a row outside it is the one that has the same key here. */
  trustKeys?: boolean;
  /** @internal These get their defaults, whatever the archive says. */
  withhold?: Withheld;
  /** @internal No row is matched by these, or a made-up archive could try out their values. */
  hidden?: Withheld;
  /** @internal The name of the model that the archive's roots must be of. */
  rootModel?: string;
  /** @internal Gives the options that can only be worked out once the model of the first root is known. */
  forModel?(model: ModelStatic<Model>): Pick<ImportOptions, 'relations' | 'set' | 'under' | 'into'>;
}

/** A row that the archive refers to and doesn't bring. */
export interface OutsideRow {
  model: string;
  /** Its key in the database that the archive came from. */
  key: Key;
  /** The key of the row that stands for it here; `null` when there is none. */
  foundKey: Key | null;
  /** How that was looked for; `null` when nothing says how. */
  by: 'dictionary' | 'match' | 'uuid' | 'unique' | 'key' | null;
}

export interface ImportPreview extends Preview {
  /** The records that the archive was made of, by their keys in it. */
  roots: { model: string; key: Key }[];
  outside: OutsideRow[];
}
