import { randomUUID } from 'node:crypto';
import type { QueryOptions, QueryTypes, Transaction } from 'sequelize';
import type { Dialect, Executor, IdleLimit, Inserted, Row, SnapshotGuard, Snapshots } from '../dialects/contract';
import { qualified } from '../dialects/schema';
import type { Table, TableName } from '../dialects/schema';
import { CloneError, failure, invalidRules, messageOf, shown, throwIfAborted } from '../../support/errors';
import { tableKey, tableNameOf } from '../sequelize/metadata';
import type { ModelClass } from '../sequelize/metadata';
import { withoutWarnings } from '../sequelize/sql';
import type { Subject } from '../../support/terms';
import type { Database } from './database';
import type { KeepAlive } from './keep-alive';

/** The host's default query options must not reshape our results, or send a read to a replica. */
const QUERY_OPTIONS = { raw: true, nest: false, plain: false, useMaster: true, showWarnings: false };

/** A shorter statement fits every server, so its limit needn't be looked up. */
const LONG_STATEMENT = 256 << 10;
const MAX_STATEMENT_BYTES = 8 << 20;

/**
 * A host's `retry` must not repeat a statement: a write may have been done though its answer was lost, and PostgreSQL
 * accepts a second COMMIT after refusing the first. Its `timeout` would leave the statement running behind our back.
 */
export function retryOption(waitsForFile: boolean): object {
  return { ...(waitsForFile ? { match: [/SQLITE_BUSY/] } : { max: 1 }), timeout: undefined };
}

/** Errors that our own statements met, as opposed to those that the application's code threw. */
const ours = new WeakSet<object>();
/** The settings that such errors come from. */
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

/** What the database said. It may hold stored values, so it counts as one. */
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

/** The error for a caller: one of our statements' becomes a CloneError, and any other stays as it is. */
export function publicError(error: unknown): unknown {
  return isOurStatementError(error) ? databaseError(error) : error;
}

/** Runs statements on one database, in one transaction or in none. */
export class Session implements Executor {
  readonly dialect: Dialect;
  /** Checked before each statement. */
  signal?: AbortSignal;
  /** Rows that are read stay as they are until the transaction ends. */
  locking = false;
  /** Sequelize may repeat a statement that met a locked SQLite file. */
  patient = true;
  /** What keeps an insert from reading other source rows than the plan saw. */
  guard?: SnapshotGuard;
  /** Its transaction asked for no snapshot, since connections have one by default. */
  assumesSnapshot = false;
  /** Sequelize's option of that name, for the names in triggers and defaults. */
  searchPath?: string;
  /** Its statements may lock rows that have changed since the snapshot, also where the connection forbids that. */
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

  /** A statement that does nothing, and goes past `keepAlive`. */
  ping(): Promise<unknown> {
    return this.send('SELECT 1', 'RAW', {});
  }

  private async send(sql: string, type: `${QueryTypes}`, options: object): Promise<unknown> {
    const { database, dialect, transaction, searchPath } = this;
    const retry = retryOption(this.patient && dialect.singleWriter);
    // A `null` transaction keeps that of CLS out.
    const all = { ...QUERY_OPTIONS, tableNames: [], retry, type, transaction, ...options };
    if (searchPath) Object.assign(all, { searchPath });
    try {
      const text = dialect.withOwnSettings?.(sql, this.readsNewest) ?? sql;
      return await withoutWarnings(database.sequelize).query(text, all as QueryOptions);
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

  /** Gives the number of changed rows. */
  async update(sql: string): Promise<number> {
    return Number(await this.query(sql, 'BULKUPDATE'));
  }

  /** The ending of a SELECT that reads source rows. */
  get lock(): string {
    return this.locking ? ` ${this.dialect.lock('share')}` : '';
  }

  /**
   * Makes sure that INSERT … SELECT finds the rows as the plan saw them. Locks always do that, but they also keep
   * others from adding rows nearby. An `optimistic` session goes without them where it can find a change, and fail.
   */
  async pinSource(optimistic: boolean): Promise<void> {
    if (!this.dialect.locksSource) return;
    if (optimistic) this.guard = (await this.snapshots())?.guard;
    this.locking = !this.guard || this.guard === 'locks';
  }

  /** Runs `work` while no other process does, under that name. */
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

  /** Asks, in one go, whether these tables have changed since they were last described. */
  async checkTables(names: readonly TableName[]): Promise<void> {
    const unchecked = new Map(names.map((name) => [qualified(name), name]));
    for (const key of this.revisions.keys()) unchecked.delete(key);
    if (unchecked.size === 0) return;
    const revisions = await this.dialect.introspector.revisions(this, [...unchecked.values()]);
    [...unchecked.keys()].forEach((key, i) => this.revisions.set(key, revisions[i]));
  }

  /** Takes these tables as they were last described, until `checkTables` is asked. Only for tables whose rows aren't read. */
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
    // A stamp that no other session has keeps an outdated description to this one.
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
