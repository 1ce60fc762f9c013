import { randomUUID } from 'node:crypto';
import type { QueryOptions, QueryTypes, Transaction } from 'sequelize';
import { CloneError, failure, invalidRules, messageOf, shown, throwIfAborted } from '../../support/errors';
import type { Subject } from '../../support/terms';
import type { Dialect, Executor, IdleLimit, Inserted, Row, SnapshotGuard, Snapshots } from '../dialects/contract';
import { qualified, type Table, type TableName } from '../dialects/schema';
import { type ModelClass, tableKey, tableNameOf } from '../sequelize/metadata';
import { sendQuery } from '../sequelize/query';
import type { Database } from './database';
import type { KeepAlive } from './keep-alive';

/** The host's default query options must not reshape our results, or send a read to a replica. */
const QUERY_OPTIONS = { raw: true, nest: false, plain: false, useMaster: true, showWarnings: false };

/** A shorter statement fits every server, so its limit needn't be looked up. */
const LONG_STATEMENT = 256 << 10;
const MAX_STATEMENT_BYTES = 8 << 20;

/**
 * The application's `retry` must not repeat a statement: a write may have succeeded though its reply was lost, and
 * PostgreSQL accepts a second COMMIT after refusing the first. `retry.timeout` would leave the statement running.
 */
export function retryOption(waitsForFile: boolean): object {
  return { ...(waitsForFile ? { match: [/SQLITE_BUSY/] } : { max: 1 }), timeout: undefined };
}

/** Errors raised by our own statements, as opposed to those that the application's code threw. */
const ours = new WeakSet<object>();
/** For each such error, the database setting that caused it, if one is known. */
const settingsBehind = new WeakMap<object, string>();

export function isOurStatementError(error: unknown): boolean {
  return typeof error === 'object' && error !== null && ours.has(error);
}

export function markAsOurs(error: unknown, database?: Database): unknown {
  if (typeof error !== 'object' || error === null || error instanceof CloneError) return error;
  ours.add(error);
  const setting = database?.classify(error).setting;
  if (setting) settingsBehind.set(error, setting);
  return error;
}

/** The database's error message. It may contain stored values, so it is treated as a value. */
export function answerOf(error: unknown): string[] {
  const { original } = error as { original?: { text?: string } };
  return shown(original?.text ?? messageOf(original ?? error));
}

export function databaseError(cause: unknown, subject: Subject = {}): CloneError {
  const setting = settingsBehind.get(cause as object);
  return failure(
    { reason: 'database_failed', ...subject, values: answerOf(cause), ...(setting && { setting }) },
    cause,
  );
}

/** Wraps an error from one of our statements in a `CloneError`, and returns any other error unchanged. */
export function publicError(error: unknown): unknown {
  return isOurStatementError(error) ? databaseError(error) : error;
}

/** Runs statements on one database, in one transaction or in none. */
export class Session implements Executor {
  readonly dialect: Dialect;
  /** Checked before each statement. */
  signal?: AbortSignal;
  /** Reads lock their rows until the transaction ends. */
  locking = false;
  /** Sequelize may retry a statement that found the SQLite file locked. */
  patient = true;
  /** How an insert is kept from copying source rows that have changed since the plan read them. */
  guard?: SnapshotGuard;
  /** The transaction didn't request a snapshot, because connections have one by default. */
  assumesSnapshot = false;
  /** Sequelize's `searchPath` option, which resolves the names in triggers and defaults. */
  searchPath?: string;
  /** Statements may lock rows that have changed since the snapshot, even if the connection's settings forbid that. */
  readsNewest = false;
  keepAlive?: KeepAlive;
  private readonly revisions = new Map<string, string | null>();
  private readonly trusted = new Map<string, Table>();

  constructor(
    readonly database: Database,
    readonly transaction: Transaction | null,
  ) {
    this.dialect = database.dialect;
  }

  /** Values are written into the SQL, never bound: Sequelize would rewrite every `$` in it, also inside quotes. */
  async query(sql: string, type: `${QueryTypes}`, options: object = {}): Promise<unknown> {
    throwIfAborted(this.signal);
    const { dialect, keepAlive } = this;
    const send = (text: string) =>
      keepAlive ? keepAlive.around(() => this.send(text, type, options)) : this.send(text, type, options);
    // Only a transaction keeps several statements on one connection.
    if (!dialect.sendLong || !this.transaction || sql.length < LONG_STATEMENT) return send(sql);
    if (Buffer.byteLength(sql) <= 4 * (await this.statementBytes())) return send(sql);
    return dialect.sendLong(this, sql, send);
  }

  /** Sends a no-op statement, bypassing `keepAlive`. */
  ping(): Promise<unknown> {
    return this.send('SELECT 1', 'RAW', {});
  }

  private async send(sql: string, type: `${QueryTypes}`, options: object): Promise<unknown> {
    const { database, dialect, transaction, searchPath } = this;
    const retry = retryOption(this.patient && dialect.singleWriter);
    // A `null` transaction stops Sequelize from using the CLS transaction.
    const all = { ...QUERY_OPTIONS, tableNames: [], retry, type, transaction, ...options };
    if (searchPath) Object.assign(all, { searchPath });
    try {
      const text = dialect.withOwnSettings?.(sql, this.readsNewest) ?? sql;
      return await sendQuery(database.sequelize, text, all as QueryOptions);
    } catch (error) {
      throw markAsOurs(error, database);
    }
  }

  noteIdleLimit(limit: IdleLimit | undefined): void {
    this.database.idleLimit = limit;
  }

  async select<T = Row>(sql: string): Promise<T[]> {
    // RAW skips Sequelize's copy of every row.
    return ((await this.query(sql, 'RAW')) as [T[]])[0];
  }

  async run(sql: string): Promise<void> {
    await this.query(sql, 'RAW');
  }

  async insert(sql: string): Promise<Inserted> {
    const [id, count] = (await this.query(sql, 'INSERT')) as [unknown, number];
    return { count: Number(count), id: Number(id) };
  }

  /** Returns the number of changed rows. */
  async update(sql: string): Promise<number> {
    return Number(await this.query(sql, 'BULKUPDATE'));
  }

  /** The locking clause, if any, of a SELECT that reads source rows. */
  get lock(): string {
    return this.locking ? ` ${this.dialect.lock('share')}` : '';
  }

  /**
   * Makes sure that INSERT … SELECT finds the rows as the plan saw them. Locks guarantee that, but also block nearby
   * inserts. An `optimistic` session takes no locks if it can detect a change and fail instead.
   */
  async pinSource(optimistic: boolean): Promise<void> {
    if (!this.dialect.locksSource) return;
    if (optimistic) this.guard = (await this.snapshots())?.guard;
    this.locking = !this.guard || this.guard === 'locks';
  }

  /** Runs `work` under a named lock that excludes other processes. */
  async exclusively<T>(name: string, work: () => Promise<T>): Promise<T> {
    if (this.dialect.exclusively) return this.dialect.exclusively(this, name, work);
    await this.dialect.hold(this, name);
    return work();
  }

  async snapshots(): Promise<Snapshots | undefined> {
    this.database.snapshots ??= await this.dialect.introspector.snapshots?.(this);
    return this.database.snapshots;
  }

  async statementBytes(): Promise<number> {
    this.database.statementBytes ??= Math.min(
      (await this.dialect.introspector.statementBytes?.(this)) ?? Infinity,
      MAX_STATEMENT_BYTES,
    );
    return this.database.statementBytes;
  }

  /** Reads the revisions of these tables in one query, to find out whether their cached descriptions are current. */
  async checkTables(names: readonly TableName[]): Promise<void> {
    const unchecked = new Map(names.map((name) => [qualified(name), name]));
    for (const key of this.revisions.keys()) unchecked.delete(key);
    if (unchecked.size === 0) return;
    const revisions = await this.dialect.introspector.revisions(this, [...unchecked.values()]);
    [...unchecked.keys()].forEach((key, i) => this.revisions.set(key, revisions[i]));
  }

  /** Uses the cached descriptions of these tables until `checkTables` runs. Only for tables whose rows aren't read. */
  trustTables(names: readonly TableName[]): void {
    for (const key of names.map(qualified)) {
      const table = this.database.catalogue.get(key)?.table;
      if (table) this.trusted.set(key, table);
    }
  }

  async findTable(name: TableName): Promise<Table | undefined> {
    const key = qualified(name);
    if (!this.revisions.has(key)) {
      if (this.trusted.has(key)) return this.trusted.get(key);
      await this.checkTables([name]);
    }
    const revision = this.revisions.get(key);
    if (!revision) return undefined;
    const cached = this.database.catalogue.get(key);
    if (cached?.revision === revision) return cached.table;
    const table = await this.dialect.introspector.describe(this, name, revision);
    // A unique revision keeps other sessions from reusing an outdated description.
    if (table.isOutdated) this.revisions.set(key, `${revision}\n${randomUUID()}`);
    this.database.catalogue.set(key, { revision: this.revisions.get(key)!, table });
    return table;
  }

  async table(model: ModelClass): Promise<Table> {
    const table = await this.findTable(tableNameOf(model));
    if (table) return table;
    throw invalidRules(
      `The table "${tableKey(model)}" of ${model.name} doesn't exist. Run the migrations that create it.`,
      { model: model.name },
    );
  }
}
