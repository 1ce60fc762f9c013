import type { Sequelize, Transaction, TransactionOptions } from 'sequelize';
import type { Executor } from '../dialects/contract';

interface Query {
  connection: unknown;
  sql?: string;
  run(sql: string): Promise<unknown>;
}

interface Internals {
  dialect: { Query: new (connection: unknown, sequelize: Sequelize, options: object) => Query };
  addHook(type: 'beforeQuery', hook: Hook): void;
  removeHook(type: 'beforeQuery', hook: Hook): void;
}

/** A connection of the sqlite3 driver. Sequelize sets `uuid` while a transaction uses it. */
interface SqliteConnection {
  uuid?: string;
  run(sql: string, done: () => void): void;
}

interface TransactionInternals {
  id: string;
  sequelize: Sequelize;
  parent?: Transaction;
  finished?: 'commit' | 'rollback';
  connection: SqliteConnection;
  _afterCommitHooks: unknown[];
}

/** The namespace that the application gave to `Sequelize.useCLS`. */
interface Namespace {
  get(name: 'transaction'): Transaction | undefined;
  set(name: 'transaction', value: null): void;
  run(work: () => void): void;
}

const fieldsOf = (transaction: Transaction) => transaction as unknown as TransactionInternals;
const sqliteConnections = ({ connectionManager }: Sequelize) =>
  (connectionManager as unknown as { connections: Record<string, SqliteConnection | undefined> }).connections;

export const sequelizeOf = (transaction: Transaction) => fieldsOf(transaction).sequelize;
export const isFinished = (transaction: Transaction) => Boolean(fieldsOf(transaction).finished);
/** For a savepoint that Sequelize made: the transaction around it. */
export const parentOf = (transaction: Transaction) => fieldsOf(transaction).parent;
export const clsOf = (sequelize: Sequelize) => (sequelize.constructor as { _cls?: Namespace })._cls;

/** Returns a function that removes the `afterCommit` callbacks that are added from now on. */
export function markAfterCommit(transaction: Transaction): () => void {
  const callbacks = fieldsOf(transaction)._afterCommitHooks;
  const { length } = callbacks;
  return () => void callbacks.splice(length);
}

export function hasSqliteTransaction(sequelize: Sequelize): boolean {
  return Object.values(sqliteConnections(sequelize)).some((connection) => connection?.uuid);
}

/** After a failed COMMIT or ROLLBACK, Sequelize leaves a SQLite connection open, with its locks. */
export async function abandonSqliteTransaction(transaction: Transaction, inMemory: boolean): Promise<void> {
  const { connection, id, sequelize } = fieldsOf(transaction);
  if (!inMemory && !sqliteConnections(sequelize)[id]) return;
  await new Promise<void>((resolve) => connection.run('ROLLBACK', () => resolve()));
  if (!inMemory) sequelize.connectionManager.releaseConnection(Object.assign(connection, { uuid: id }));
}

type Hook = (options: { logging?: unknown; clonerStart?: unknown }, query: Query) => void;

/** Opens a transaction on a connection that has none. */
export type Start = (executor: Executor) => Promise<void>;

/**
 * Runs `work` in a managed transaction, which begins with `start` instead of Sequelize's START TRANSACTION. The
 * application's hooks and wrappers see only the usual statement, so their later `SET LOCAL` lasts until the commit.
 * This works only for a dialect whose first statement is START TRANSACTION, such as PostgreSQL.
 */
export async function transactionWith<T>(
  sequelize: Sequelize,
  start: Start | undefined,
  options: TransactionOptions,
  work: (transaction: Transaction) => Promise<T>,
): Promise<T> {
  if (!start) return sequelize.transaction(options, work);
  const internals = sequelize as unknown as Internals;
  const hook: Hook = ({ logging, clonerStart }, query) => {
    if (clonerStart !== start) return;
    internals.removeHook('beforeQuery', hook);
    const send = (sql: string) =>
      new internals.dialect.Query(query.connection, sequelize, { logging, type: 'SELECT', raw: true }).run(sql);
    query.run = async (sql) => {
      query.sql = sql;
      await start({ select: send as Executor['select'], run: async (each) => void (await send(each)) });
    };
  };
  internals.addHook('beforeQuery', hook);
  try {
    // Sequelize hands a transaction's options on to the statements that begin and end it.
    return await sequelize.transaction({ ...options, clonerStart: start } as TransactionOptions, work);
  } finally {
    internals.removeHook('beforeQuery', hook);
  }
}
