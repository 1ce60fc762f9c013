import type { Model, WhereOptions } from 'sequelize';
import type { Vector } from '../../../db/dialects/contract';
import type { Cell, Column, Table } from '../../../db/dialects/schema';
import type { ModelClass } from '../../../db/sequelize/metadata';
import type { CellFormat } from '../../../db/sessions/database';
import type { Session } from '../../../db/sessions/session';
import type { Field } from '../data/field';
import type { RowSet } from '../data/row-set';

/** Fields that must each hold one of the given values, such as the type column of a polymorphic row. */
export type TypeTest = readonly (readonly [Field, ReadonlySet<unknown>])[];

/** The rows of a model, and the field that they are looked up by. */
export interface Keyed {
  model: ModelClass;
  rows: RowSet;
  key: Field;
}

export type Condition =
  | { where: WhereOptions }
  | { types: readonly TypeTest[] }
  /** The row's `pointer` must reference a row that meets the conditions in `meets`. */
  | { pointer: Field; to: Keyed; meets: readonly Condition[] };

/** A search for the rows of a model whose `key` holds one of some values. */
export interface Search extends Keyed {
  /** Part of the relation itself: rows that fail these are not related. */
  related: Condition[];
  /** The call's `scope`: a related row that fails these blocks the copy, unless it wouldn't be copied anyway. */
  allowed: Condition[];
  /** Rows that fail `live` or `filter` are related, but aren't copied. */
  live: Condition[];
  filter: Condition[];
}

/** The fields to read from some rows, and the searches that are likely to start from those rows. */
export interface Reading {
  search: Pick<Search, 'model'>;
  fields: readonly Field[];
  next: Expected[];
}

export interface Expected extends Reading {
  search: Search;
  /** The owners' field that has the values to search for. */
  ownerKey: Field;
}

/** The candidate rows for the root records. Each list has one item for each row that was found. */
export interface FoundRoots {
  vectors: Cell[][];
  /** The index of the requested key that each row matches. */
  places: number[];
  isLive: boolean[];
}

export interface Digesting {
  /** The version of the fingerprint's format. */
  version: number;
  /** A field whose cells have already been read. */
  known?: Field;
}

/** What the planner reads the source rows from. Cells come as one list for each column. */
export interface Source {
  readonly format: CellFormat;
  /** The rows are untrusted input: every value is validated, and no key is assumed to be one of the target's. */
  readonly isUntrusted?: boolean;
  /** Set when the rows are in a database, whose other tables may reference them. */
  readonly databaseSession?: Session;
  /** Whether a statement in that session can read the source rows directly. */
  isIn(session: Session): boolean;
  /** Whether the column holds masks in place of its values. */
  isMasked?(table: Table, column: Column): boolean;

  /** Announces the tables that will be needed. Rows of the `linked` tables are only referenced, not copied. */
  prepare(models: readonly ModelClass[], linked?: readonly ModelClass[]): Promise<void>;
  /** Announces that no row of these tables will be read, so their cached definitions need no check. */
  trust?(models: readonly ModelClass[]): void;
  table(model: ModelClass): Promise<Table>;
  findTable(model: ModelClass): Promise<Table | undefined>;

  findRoots(
    search: Pick<Search, 'model' | 'rows' | 'allowed' | 'live'>,
    keys: readonly Record<string, unknown>[],
    fields: readonly Field[],
    /** For a single key: the searches that are likely to follow, which a source may prefetch. */
    expected?: () => Promise<Expected[]>,
  ): Promise<FoundRoots>;
  /** `undefined` when there are more than `most` rows. */
  find(search: Search, values: Cell[], fields: readonly Field[], most: number): Promise<Cell[][] | undefined>;
  count(search: Search, values: Cell[]): Promise<number>;
  /**
   * The related rows that `find` leaves out, by the first condition that they fail. Those that fail `allowed` are
   * `hidden` if they also fail `live` or `filter`, and otherwise `outside`.
   */
  countLeftOut(search: Search, values: Cell[]): Promise<Record<'outside' | 'hidden' | 'deleted' | 'filtered', number>>;

  /** The rows' identities, followed by these columns. */
  cells(rows: RowSet, ids: readonly number[], columns: readonly Column[]): Promise<Cell[][]>;
  /** The identities of the rows that have more than `least` bytes in these columns, followed by that size. */
  sizes(rows: RowSet, ids: readonly number[], columns: readonly Column[], least: number): Promise<Cell[][]>;
  /** For each key, the wanted cells of the row that holds it, if there is one. */
  lookUp(
    table: Table,
    keyColumns: readonly Column[],
    keys: readonly (readonly Cell[])[],
    wanted: readonly Column[],
  ): Promise<(Cell[] | undefined)[]>;
  /** For each key, whether its row is known to meet an SQL condition of the target's table. */
  knownToMeet?(
    rows: Pick<RowSet, 'model' | 'table'>,
    keyColumns: readonly Column[],
    keys: readonly (readonly Cell[])[],
    condition: string,
    /** The columns that are matched by whatever they hold, even a mask. */
    compared: readonly Column[],
  ): Promise<boolean[]>;
  /** Model instances, for passing to the application's code. */
  instances(model: ModelClass, table: Table, keys: readonly Vector[]): Promise<(Model | undefined)[]>;
  /** Checksums of the rows' full contents. */
  digests(rows: RowSet, ids: readonly number[], how: Digesting): Promise<string[]>;
}
