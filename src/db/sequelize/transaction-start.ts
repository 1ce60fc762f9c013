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

type Hook = (options: { logging?: unknown; clonerStart?: unknown }, query: Query) => void;

/** Opens a transaction on a connection that has none. */
export type Start = (executor: Executor) => Promise<void>;

/**
 * Runs `work` in a managed transaction, which begins with `start` in place of Sequelize's START TRANSACTION. The application's hooks
 * and wrappers see only the usual statement, so what they set up afterwards (`SET LOCAL`) holds to the commit.
 * This suits only a dialect whose first statement is START TRANSACTION, as PostgreSQL's is.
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
