import { resolve } from 'node:path';
import type { Sequelize } from 'sequelize';
import { entry } from '../../support/collections';
import { CloneError } from '../../support/errors';
import type { Dialect, Failure, IdleLimit, Snapshots } from '../dialects/contract';
import type { Table } from '../dialects/schema';
import { dialectOf } from '../sequelize/metadata';
import { configOf, optionsOf, timezoneOf } from '../sequelize/sql';
import { LockQueues } from './lock-queues';

/** What is needed to parse a cell: the dialect that formatted it, and the time zone of times without an offset. */
export interface CellFormat {
  readonly dialect: Dialect;
  readonly timezone: string;
}

/** What all cloners in this process share about one Sequelize instance. */
export class Database implements CellFormat {
  private static readonly known = new WeakMap<Sequelize, Database>();
  private static count = 0;

  readonly dialect: Dialect;
  /** Code that locks two databases locks them in this order, to avoid deadlocks. */
  readonly rank = Database.count++;
  /** Cached table definitions by name, each with the revision at which it was read. */
  readonly catalogue = new Map<string, { revision: string; table: Table }>();
  readonly lockQueues = new LockQueues<unknown>();
  statementBytes?: number;
  snapshots?: Snapshots;
  idleLimit?: IdleLimit;

  private constructor(readonly sequelize: Sequelize) {
    this.dialect = dialectOf(sequelize);
  }

  static of(sequelize: Sequelize): Database {
    return entry(this.known, sequelize, () => new Database(sequelize));
  }

  get timezone(): string {
    return timezoneOf(this.sequelize);
  }

  /** Whether a transaction can skip setting its isolation level, saving a round trip, and still expect a snapshot. */
  get hasUsualSnapshot(): boolean {
    return this.snapshots?.areUsual === true && !optionsOf(this.sequelize).isolationLevel;
  }

  /** The path of a SQLite database, unless it lives in memory. */
  get file(): string | undefined {
    const { storage, host } = optionsOf(this.sequelize);
    const path = storage ?? host;
    return this.dialect.name === 'sqlite' && path && path !== ':memory:' ? resolve(path) : undefined;
  }

  /** An in-memory database has one connection, so its transactions can't overlap at all. */
  get inMemory(): boolean {
    return this.dialect.name === 'sqlite' && !this.file;
  }

  /** Distinguishes this database from others that share a file store. */
  get address(): string {
    if (this.dialect.name === 'sqlite') return `sqlite:${this.file ?? `memory/${process.pid}/${this.rank}`}`;
    const { host, port, database, replication } = configOf(this.sequelize);
    const write = replication?.write;
    const name = String(write?.host ?? host).replace(/^(localhost|::1)$/, '127.0.0.1');
    return `${this.dialect.name}://${name}:${write?.port ?? port}/${write?.database ?? database}`;
  }

  /** Classifies an error from Sequelize, or a `CloneError` that wraps one. */
  classify(error: unknown): Failure {
    const original = ((error instanceof CloneError ? error.cause : error) as { original?: object } | null)?.original;
    return original ? this.dialect.classify(original) : { kind: 'other' };
  }
}
