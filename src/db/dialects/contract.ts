import type { Constraint } from './constraints';
import type { Cell, Column, IndexPart, Table, TableName } from './schema';

export type Row = Record<string, unknown>;

/** What a dialect needs of a connection. */
export interface Executor {
  select<T = Row>(sql: string): Promise<T[]>;
  /** For a statement whose result is of no interest. */
  run(sql: string): Promise<void>;
  /** Hears of the server's limit for idle transactions, from a statement that is sent anyway. */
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
  /** For a planner that would read a whole table to join it: a condition that the expression is among the first values. */
  narrow?(expression: string): string;
}

/** `SELECT expressions rest`. A later one of its statement can read it by `name`, with the columns c0, c1 and so on. */
export interface Select {
  name: string;
  expressions: string[];
  rest: string;
}

/** The rows of a table that meet a condition, which knows the table by `alias`. */
export interface Matching {
  table: Table;
  alias: string;
  where: string;
}

/** `SELECT <a checksum of the columns>, expressions rest`, where `rest` knows the table by `alias`. */
export interface ChecksumQuery {
  table: Table;
  alias: string;
  columns: readonly Column[];
  expressions: readonly string[];
  rest: string;
}

export interface Inserted {
  count: number;
  /** The serial key that the server's answer names, where it names one. */
  id: number;
}

export interface Failure {
  kind: 'unique' | 'invalid' | 'transient' | 'missing_table' | 'other';
  /** For `unique`: the index's name, or its columns. */
  index?: string;
  columns?: string[];
  /** The connection has ended. */
  isDisconnected?: boolean;
  /** The setting that the failure comes from, where the server's message doesn't name it. */
  setting?: string;
  /** The statement gave up on a lock that another transaction holds. */
  isLocked?: boolean;
}

export interface LockRequest {
  name: string;
  isShared: boolean;
}

/** Locks on names, which last until the transaction ends. */
export interface NamedLocks {
  /** Waits for the locks, in their order. */
  take(executor: Executor, locks: readonly LockRequest[]): Promise<void>;
  /** Never waits, and says whether it won all of them. */
  tryToTake(executor: Executor, locks: readonly LockRequest[]): Promise<boolean>;
  /** Opens a REPEATABLE READ transaction, and tries the same. If it wins, its snapshot has what their last holder wrote. */
  begin(executor: Executor, locks: readonly LockRequest[]): Promise<boolean>;
}

/**
 * `keep` keeps the row from being deleted. `change` keeps other writers from the row, and where it can, lets rows still
 * be added that refer to it.
 */
export type Lock = 'keep' | 'share' | 'change' | 'update' | 'update-or-skip';

/**
 * How a copy finds out that a source row has changed since its snapshot: a `guarded` insert fails, or
 * `firstChanged` compares the rows. Where neither can be had, it locks all that it reads.
 */
export type SnapshotGuard = 'insert' | 'comparison' | 'locks';

/** What a server, as a connection finds it, does about snapshots. */
export interface Snapshots {
  guard: SnapshotGuard;
  /** A transaction has one without asking, and `firstChanged` can tell when it hasn't. */
  areUsual: boolean;
  /** Only a transaction that has one may write, since the binary log holds statements. */
  areRequired: boolean;
}

/** Reads a database's catalogue, the user's privileges and the server's settings. */
export interface Introspector {
  /** The catalogue may spell a table's name in another case than its model does. */
  readonly ignoresCase: boolean;
  /** A table may have triggers that its description lacks: seeing them takes a privilege, and they change no revision. */
  readonly hidesTriggers?: boolean;

  /** For each table, a text that changes when its definition does; `null` when there is no such table. */
  revisions(executor: Executor, names: readonly TableName[]): Promise<(string | null)[]>;
  describe(executor: Executor, name: TableName, revision: string): Promise<Table>;
  /** For each table, the foreign keys that lead from it, or to it. No revision covers the latter, so they are read each time. */
  constraints(executor: Executor, end: 'from' | 'to', names: readonly TableName[]): Promise<Constraint[][]>;
  /** For each table, whether row security applies to this user. */
  hidesRows?(executor: Executor, names: readonly TableName[]): Promise<boolean[]>;
  /** Whether the schema may have tables, and so foreign keys, that the catalogue doesn't list for this user. */
  hidesTables?(executor: Executor, schema: string | undefined): Promise<boolean>;
  /** Where a search path resolves names: the schemas off that path in which the user can read a table of this name. */
  otherSchemas?(executor: Executor, table: string): Promise<string[]>;
  /** Where `locksSource`: what this server can do. */
  snapshots?(executor: Executor): Promise<Snapshots>;
  /** Where a setting limits it: how many bytes of values one statement may carry. */
  statementBytes?(executor: Executor): Promise<number>;
}

/** What the columns of a database can hold, and how its driver returns their values. */
export interface TypeSystem {
  /** Any column can hold any value. Times are then text with an offset, and all integers have 64 bits. */
  readonly isDynamic?: boolean;
  /** Where `isDynamic`: the SQL literal of a cell that is not of its column's type. */
  strayValue?(cell: Cell): string | undefined;
  /** How many digits of a second a time keeps when its type names no precision. */
  readonly fractionDigits: number;
  /** What a float or a decimal can hold besides finite numbers. */
  readonly specialNumbers: readonly string[];
  /** Text can't hold a NUL character. */
  readonly refusesNul?: boolean;
  /** Comparing values of different types, such as a UUID with any text, is an error. */
  readonly refusesMixedComparison?: boolean;
  /** A JSON column stores its numbers as doubles or 64-bit integers. */
  readonly roundsJsonNumbers?: boolean;
  /** The driver returns BIGINT values as strings, also small ones. */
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
  /** For addresses and archives. To decide what to do, ask for a capability instead. */
  readonly name: 'postgres' | 'mysql' | 'sqlite';
  readonly introspector: Introspector;
  readonly types: TypeSystem;

  /** Where serial keys come from: reserved at any time, counted on just before the insert, or given by the insert. */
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
  /** Turns an expression of the column's type into one that gives its cell. */
  read(column: Column, sql: string): string;
  /** For a driver that would lose something of the column's values: an expression that it doesn't. */
  forDriver?(column: Column, sql: string): string;
  /** The length of a value in bytes. Stored checksums hold it, so only a `rough` one may change, or be an estimate. */
  size(column: Column, sql: string, rough?: boolean): string;
  /** An expression whose cells are equal exactly when the index finds the values equal. */
  comparable(part: IndexPart, sql: string): string;
  /** A condition: the expressions equal one of the vectors' rows. */
  among(expressions: readonly string[], vectors: readonly Vector[]): string;
  /** An expression that can be compared with one of another type, as a polymorphic key is with its target's. */
  loosely(sql: string): string;
  /** An expression that orders times, where the column's own values may not. */
  instant?(sql: string): string;
  equalOrBothNull(left: string, right: string): string;
  patch(vectors: readonly Vector[]): Patch;
  /** Joins a table to a patch, so that the patch leads. */
  join(patch: Patch, table: string, on: string): string;
  /** For a planner that joins unindexed columns in one pass only from a stored subquery: a column of that, to join on. */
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
  /** Deletes rows that point at each other, so that no order would do. No other row may point at them. */
  deleteCycle(executor: Executor, deletions: readonly Matching[]): Promise<void>;
  /** Where locks are taken on the entries of an index: what follows a table's alias to read through this one. */
  indexHint?(index: string): string;
  lock(mode: Lock): string;

  /** Runs `SELECT expressions rest`, and gives one list of cells for each expression. */
  cells(executor: Executor, expressions: readonly string[], rest: string): Promise<Cell[][]>;
  /** For a database across a network: `cells` for several SELECTs in one statement. */
  together?: {
    cells(executor: Executor, selects: readonly Select[]): Promise<Cell[][][]>;
    /** A condition: the expression equals one of the few values that the subquery gives. */
    among(expression: string, subquery: string): string;
  };
  /** A checksum of the whole rows that `rest` finds by their keys. Queued jobs hold such checksums, so it never changes. */
  digest(executor: Executor, table: Table, alias: string, rest: string): Promise<string>;
  /** What takes the place of `digest` in a fingerprint of version 2. `known` is a column that has been read already. */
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
   * An expression that locks batches of rows, and gives the position of the first that has fewer than `count` as the
   * snapshot has them. Where a snapshot was only `assumed` and the transaction has none, all have changed.
   */
  firstChanged?(batches: readonly (Matching & { count: number })[], how: { assumed: boolean; waits: boolean }): string;
  /** Adds what keeps the connection's settings from changing a statement's result. `readsNewest` lets it lock changed rows. */
  withOwnSettings?(sql: string, readsNewest: boolean): string;
  /** Where the server limits a statement's length: calls `send` with a form of the statement that fits. */
  sendLong?<T>(executor: Executor, sql: string, send: (sql: string) => Promise<T>): Promise<T>;

  /** New serial keys in rising order, for `sequence` and `counted`. */
  reserve?(executor: Executor, requests: readonly { table: Table; column: Column; count: number }[]): Promise<Cell[][]>;
  /** Runs the insert and gives the keys that it assigned: none if a trigger did, `undefined` if others' are mixed in. */
  assigned?(
    executor: Executor,
    table: Table,
    column: Column,
    insert: () => Promise<Inserted>,
  ): Promise<Cell[] | undefined>;

  /** For a dialect whose insert can answer with values: runs it, and gives each new row's, in the order of its SELECT. */
  insertReturning?(executor: Executor, insert: string, column: Column): Promise<Cell[]>;
  /** A condition that holds, for any connection, once the writing of this row is committed, whatever becomes of it. */
  commitCondition?(executor: Executor, from: string): Promise<string>;

  /** Readies the connection for writing or deleting that many rows. */
  expect?(executor: Executor, rows: number): Promise<void>;
  /** Starts a write transaction's work. Until that ends, `isHeld` is true of the token, where the database can tell. */
  hold(executor: Executor, token: string): Promise<void>;
  /** Where a locking read sees no more than the snapshot, and so can't guard a list. */
  namedLocks?: NamedLocks;
  isHeld(executor: Executor, token: string): Promise<boolean>;
  /** Where `hold` takes no lock: runs `work` while no other process does, under that name. */
  exclusively?<T>(executor: Executor, name: string, work: () => Promise<T>): Promise<T>;
  classify(error: Partial<Record<'code' | 'errno' | 'message' | 'constraint' | 'fatal', unknown>>): Failure;
}
