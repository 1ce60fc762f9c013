import type { Constraint } from './constraints';
import type { SchemaOutline } from './outline';
import type { Cell, Column, IndexPart, Table, TableName } from './schema';

export type Row = Record<string, unknown>;

/** What a dialect needs of a connection. */
export interface Executor {
  select<T = Row>(sql: string): Promise<T[]>;
  /** For a statement whose result is of no interest. */
  run(sql: string): Promise<void>;
  /** Receives the server's idle-transaction timeout, which is read as part of another statement. */
  noteIdleLimit?(limit: IdleLimit | undefined): void;
}

/** The server closes the connection of a transaction that sends nothing for this long. */
export interface IdleLimit {
  setting: string;
  ms: number;
}

/** One value for each row of a batch. */
export interface Vector {
  column: Column;
  cells: readonly Cell[];
}

/** Vectors as a table that a statement can join. */
export interface Patch {
  from: string;
  /** Each vector's value, typed like its column. */
  values: string[];
  /** The row's position, counted from 1. */
  position: string;
  /** A condition that limits an expression to the first vector's values, so that a join needn't scan the table. */
  narrow?(expression: string): string;
}

/** `SELECT expressions rest`. A later SELECT in the statement can read it as `name`, with columns c0, c1 and so on. */
export interface Select {
  name: string;
  expressions: string[];
  rest: string;
}

/** The rows of a table that meet a condition. The condition refers to the table as `alias`. */
export interface Matching {
  table: Table;
  alias: string;
  where: string;
}

/** `SELECT <a checksum of the columns>, expressions rest`, where `rest` refers to the table as `alias`. */
export interface ChecksumQuery {
  table: Table;
  alias: string;
  columns: readonly Column[];
  expressions: readonly string[];
  rest: string;
}

export interface Inserted {
  count: number;
  /** The generated serial key, if the server reports one. */
  id: number;
}

export interface Failure {
  kind: 'unique' | 'invalid' | 'transient' | 'missing_table' | 'other';
  /** For `unique`: the index's name, or its columns. */
  index?: string;
  columns?: string[];
  /** The connection has ended. */
  isDisconnected?: boolean;
  /** The setting that caused the failure, if the server's message doesn't name it. */
  setting?: string;
  /** The statement gave up on a lock that another transaction holds. */
  isLocked?: boolean;
}

export interface LockRequest {
  name: string;
  isShared: boolean;
}

/** Named (advisory) locks, which last until the transaction ends. */
export interface NamedLocks {
  /** Waits for the locks, in their order. */
  take(executor: Executor, locks: readonly LockRequest[]): Promise<void>;
  /** Never waits. Returns whether it acquired all the locks. */
  tryToTake(executor: Executor, locks: readonly LockRequest[]): Promise<boolean>;
  /** Opens a REPEATABLE READ transaction and tries the locks. On success, it sees what their last holder wrote. */
  begin(executor: Executor, locks: readonly LockRequest[]): Promise<boolean>;
}

/**
 * `keep` prevents the row from being deleted. `change` blocks other writers of the row but, where the database can,
 * still allows inserting rows that reference it.
 */
export type Lock = 'keep' | 'share' | 'change' | 'update' | 'update-or-skip';

/**
 * How a copy detects that a source row has changed since its snapshot: a `guarded` insert fails, or `firstChanged`
 * compares the rows. If neither is available, the copy locks every row that it reads.
 */
export type SnapshotGuard = 'insert' | 'comparison' | 'locks';

/** The server's snapshot behaviour, under this connection's settings. */
export interface Snapshots {
  guard: SnapshotGuard;
  /** Transactions have a snapshot by default, and `firstChanged` can detect one that doesn't. */
  areUsual: boolean;
  /** Only a transaction with a snapshot may write, because the binary log is statement-based. */
  areRequired: boolean;
}

/** Reads a database's catalogue, the user's privileges and the server's settings. */
export interface Introspector {
  /** The catalogue may spell a table's name in another case than its model does. */
  readonly ignoresCase: boolean;
  /** A description may miss triggers: listing them needs a privilege, and they don't change the table's revision. */
  readonly hidesTriggers?: boolean;

  /** For each table, a text that changes when its definition does; `null` when there is no such table. */
  revisions(executor: Executor, names: readonly TableName[]): Promise<(string | null)[]>;
  describe(executor: Executor, name: TableName, revision: string): Promise<Table>;
  /** The tables of those of the schemas that exist, or of the default schemas, in a fixed number of statements each. */
  outline(executor: Executor, schemas?: readonly string[]): Promise<SchemaOutline[]>;
  /** For each table, its outgoing or incoming foreign keys. No revision covers incoming keys, so they aren't cached. */
  constraints(executor: Executor, end: 'from' | 'to', names: readonly TableName[]): Promise<Constraint[][]>;
  /** For each table, whether row security applies to this user. */
  hidesRows?(executor: Executor, names: readonly TableName[]): Promise<boolean[]>;
  /** Whether the schema may have tables, and so foreign keys, that the catalogue doesn't list for this user. */
  hidesTables?(executor: Executor, schema: string | undefined): Promise<boolean>;
  /** On dialects with a search path: the schemas outside it in which the user can read a table of this name. */
  otherSchemas?(executor: Executor, table: string): Promise<string[]>;
  /** Only on dialects with `locksSource`. */
  snapshots?(executor: Executor): Promise<Snapshots>;
  /** How many bytes of values one statement may carry, on servers that limit it. */
  statementBytes?(executor: Executor): Promise<number>;
}

/** What the columns of a database can hold, and how its driver returns their values. */
export interface TypeSystem {
  /** Any column can hold any value. Times are then text with an offset, and all integers have 64 bits. */
  readonly isDynamic?: boolean;
  /** Only with `isDynamic`: the SQL literal of a cell that is not of its column's type. */
  strayValue?(cell: Cell): string | undefined;
  /** How many fractional digits of a second a time keeps when its type has no explicit precision. */
  readonly fractionDigits: number;
  /** What a float or a decimal can hold besides finite numbers. */
  readonly specialNumbers: readonly string[];
  /** Text can't hold a NUL character. */
  readonly refusesNul?: boolean;
  /** Comparing values of different types, such as a UUID with any text, is an error. */
  readonly refusesMixedComparison?: boolean;
  /** A JSON column stores its numbers as doubles or 64-bit integers. */
  readonly roundsJsonNumbers?: boolean;
  /** The driver returns BIGINT values as strings, even small ones. */
  readonly bigintsAsText?: boolean;
  /** The driver parses arrays, ranges and geometries. */
  readonly parsesComposites?: boolean;
  /** The type that turns a value into text in a CAST. */
  readonly textType: 'TEXT' | 'CHAR';
  /** Sequelize's operator for a LIKE that ignores case. */
  readonly likeOperator: 'like' | 'iLike';
}

/** Writes and runs the SQL that differs between databases. */
export interface Dialect {
  /** Used in addresses and archives. To choose behaviour, check a capability instead. */
  readonly name: 'postgres' | 'mysql' | 'sqlite';
  /** The condition that a column contains a word, where `likeOperator` ignores the case of ASCII letters only. */
  containsInAnyCase?(column: string, word: string): string;
  readonly introspector: Introspector;
  readonly types: TypeSystem;

  /** Serial keys are reserved from a sequence, computed just before the insert, or assigned by the insert. */
  readonly serials: 'sequence' | 'counted' | 'assigned';
  /** INSERT … SELECT reads the newest rows, not the transaction's snapshot, so the plan must lock what it reads. */
  readonly locksSource: boolean;
  /** One transaction writes at a time. */
  readonly singleWriter: boolean;
  /** A transaction can be asked to see rows that others have not committed. */
  readonly dirtyReads?: boolean;
  /** A failed statement aborts its transaction: COMMIT then rolls back and reports no error. */
  readonly rollsBackInSilence?: boolean;
  /** A search for a long text may scan the table, although a unique index covers the column. */
  readonly scansLongText?: boolean;

  quote(identifier: string): string;
  text(value: string): string;
  literal(column: Column, cell: Cell): string;
  /** Gives an expression the column's type and collation. */
  typed(column: Column, sql: string): string;
  /** Turns an expression of the column's type into one that returns its cell. */
  read(column: Column, sql: string): string;
  /** An expression that the driver reads without loss, for columns whose values it would otherwise alter. */
  forDriver?(column: Column, sql: string): string;
  /** The length of a value in bytes. Stored checksums include it, so only a `rough` size may change or be estimated. */
  size(column: Column, sql: string, rough?: boolean): string;
  /** An expression whose cells are equal exactly when the index finds the values equal. */
  comparable(part: IndexPart, sql: string): string;
  /** A condition: the expressions equal one of the vectors' rows. */
  among(expressions: readonly string[], vectors: readonly Vector[]): string;
  /** An expression that can be compared with one of another type, as a polymorphic key is with its target's. */
  loosely(sql: string): string;
  /** An expression that sorts chronologically, on dialects where stored times may not. */
  instant?(sql: string): string;
  equalOrBothNull(left: string, right: string): string;
  patch(vectors: readonly Vector[]): Patch;
  /** Joins a table to a patch, with the patch as the driving table. */
  join(patch: Patch, table: string, on: string): string;
  /** Wraps a subquery's join column, on dialects that join unindexed columns fast only via a materialised subquery. */
  subqueryKey?(sql: string): string;
  insert(
    table: Table,
    columns: readonly Column[],
    select: string,
    order: string | undefined,
    guarded?: boolean,
  ): string;
  update(table: Table, alias: string, patch: Patch, on: string, values: readonly [Column, string][]): string;
  delete(deletion: Matching): string;
  /** Deletes rows that reference each other in a cycle. No other row may reference them. */
  deleteCycle(executor: Executor, deletions: readonly Matching[]): Promise<void>;
  /** The hint, placed after a table's alias, that forces this index. For dialects that lock index entries. */
  indexHint?(index: string): string;
  lock(mode: Lock): string;

  /** Runs `SELECT expressions rest`, and returns one list of cells for each expression. */
  cells(executor: Executor, expressions: readonly string[], rest: string): Promise<Cell[][]>;
  /** Runs `cells` for several SELECTs in one statement, to save round trips to a server. */
  together?: {
    cells(executor: Executor, selects: readonly Select[]): Promise<Cell[][][]>;
    /** A condition: the expression equals one of the few values that the subquery returns. */
    among(expression: string, subquery: string): string;
  };
  /** A checksum of the whole rows that `rest` selects by key. Queued jobs store it, so its format must never change. */
  digest(executor: Executor, table: Table, alias: string, rest: string): Promise<string>;
  /** Replaces `digest` in a version 2 fingerprint. `known` is a column that has already been read. */
  quickDigests?: {
    rowsEach: number;
    atOnce: number;
    digest(executor: Executor, table: Table, keys: readonly Vector[], known?: Vector): Promise<string>;
  };
  /**
   * `cells` with one more list in front: a 48-bit checksum of each row, or NULL where none could be made. A checksum
   * doesn't depend on the session's settings, the server's version, or how wide a column's type is.
   */
  checksums(executor: Executor, query: ChecksumQuery): Promise<Cell[][]>;
  /**
   * An expression that locks batches of rows, and returns the index of the first batch with fewer than `count` rows
   * unchanged since the snapshot. If a snapshot was `assumed` but the transaction has none, it reports the first batch.
   */
  firstChanged?(batches: readonly (Matching & { count: number })[], how: { assumed: boolean; waits: boolean }): string;
  /** Overrides connection settings that would change a statement's result. `readsNewest` lets it lock changed rows. */
  withOwnSettings?(sql: string, readsNewest: boolean): string;
  /** On servers that limit a statement's length: calls `send` with a form of the statement that fits. */
  sendLong?<T>(executor: Executor, sql: string, send: (sql: string) => Promise<T>): Promise<T>;

  /** New serial keys in ascending order, for `sequence` and `counted`. */
  reserve?(executor: Executor, requests: readonly { table: Table; column: Column; count: number }[]): Promise<Cell[][]>;
  /** Runs the insert and returns its keys: none if a trigger set them, `undefined` if mixed with another insert's. */
  assigned?(
    executor: Executor,
    table: Table,
    column: Column,
    insert: () => Promise<Inserted>,
  ): Promise<Cell[] | undefined>;

  /** Runs an insert with RETURNING, and returns the column's value for each new row, in the order of the SELECT. */
  insertReturning?(executor: Executor, insert: string, column: Column): Promise<Cell[]>;
  /** A condition that is true on any connection once this row's write has committed, even if it is later deleted. */
  commitCondition?(executor: Executor, from: string): Promise<string>;

  /** Prepares the connection for writing or deleting that many rows. */
  expect?(executor: Executor, rows: number): Promise<void>;
  /** Marks a write transaction as running. Until it ends, `isHeld` is true for the token, if the database can tell. */
  hold(executor: Executor, token: string): Promise<void>;
  /** For dialects whose locking reads are limited to the snapshot, and so can't guard a list. */
  namedLocks?: NamedLocks;
  isHeld(executor: Executor, token: string): Promise<boolean>;
  /** For dialects where `hold` takes no lock: runs `work` under a named lock that excludes other processes. */
  exclusively?<T>(executor: Executor, name: string, work: () => Promise<T>): Promise<T>;
  classify(error: Partial<Record<'code' | 'errno' | 'message' | 'constraint' | 'fatal', unknown>>): Failure;
}
