import type { Readable } from 'node:stream';
import type { Model, ModelStatic } from 'sequelize';
import type { Preview } from '../../engine/preview/types';
import type { Warning } from '../../support/notices';
import type { Counts, Key } from '../../support/terms';
import type { OptionsWith } from '../copy/options';
import type { CloneManyOptions } from '../copy/types';

/** An archive to import: its path, its bytes, or a stream of them. */
export type ArchiveInput = string | Uint8Array | Readable;

/** @internal Attributes to omit, by model name. If it is given, undeclared columns are omitted too. */
export type Withheld = Record<string, readonly string[] | undefined>;

/** @internal The rows of one model that an archive holds, or that it describes so that they can be found again. */
export interface ExportedRows {
  model: string;
  keys: Key[];
  isOutside: boolean;
}

/** @internal How people know a row. */
export interface RowNames {
  attributesOf(model: string): readonly string[];
  mayShow(text: string): boolean;
}

/** A value, or a function of the stored value and its row. A method's parameters may be given narrower types. */
export type MaskValue =
  { mask(value: unknown, row: Model): unknown }['mask'] | string | number | bigint | boolean | object | null;

export interface ExportOptions<M extends Model = Model> extends Pick<
  CloneManyOptions<M>,
  OptionsWith<{ exported: true }>
> {
  /** By model and attribute, what goes into the archive in place of the stored value, also for outside rows. */
  mask?: Record<string, Record<string, MaskValue>>;
  /** @internal Left out of the archive, except for the keys that connect its rows. */
  withhold?: Withheld;
  /** @internal Outside rows also get their names, except where a rule touches the attribute. */
  names?: RowNames;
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
  /** The archive came from this database, so references to rows outside it are matched by primary key. */
  trustKeys?: boolean;
  /** @internal These get their defaults, whatever the archive says. */
  withhold?: Withheld;
  /** @internal Rows are never matched by these, because a forged archive could use that to guess their values. */
  hidden?: Withheld;
  /** @internal The name of the model that the archive's roots must be of. */
  rootModel?: string;
  /** @internal The name of the uploaded file, for the log. */
  fileName?: string;
  /** @internal Returns the options that depend on the model of the first root. */
  forModel?(model: ModelStatic<Model>): Pick<ImportOptions, 'relations' | 'set' | 'under' | 'into'>;
}

/** A row that the archive references but doesn't contain. */
export interface OutsideRow {
  model: string;
  /** Its key in the database that the archive came from. */
  key: Key;
  /** The key of the matching row in this database; `null` when there is none. */
  foundKey: Key | null;
  /** The method of matching; `null` when none applies. */
  by: 'dictionary' | 'match' | 'uuid' | 'unique' | 'key' | null;
}

export interface ImportPreview extends Preview {
  /** The records that the archive was made of, by their keys in it. */
  roots: { model: string; key: Key }[];
  outside: OutsideRow[];
}
