import { randomBytes } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import type { TransactionOptions } from 'sequelize';
import { failure, invalidRules, throwIfAborted } from '../../support/errors';
import {
  abandonSqliteTransaction,
  hasSqliteTransaction,
  isFinished,
  markAfterCommit,
  transactionWith,
} from '../sequelize/transactions';
import type { Start } from '../sequelize/transactions';
import type { Database } from './database';
import { KeepAlive } from './keep-alive';
import { markAsOurs, retryOption, Session } from './session';
import { type Outcome, TransactionScope } from './transaction-scope';

export interface TransactionSettings {
  /** The caller's transaction. The work then runs under a savepoint. */
  within?: TransactionScope;
  readOnly?: boolean;
  /** `default` keeps the application's own setting. */
  isolation?: 'default' | 'REPEATABLE READ' | 'READ COMMITTED' | 'READ UNCOMMITTED';
  signal?: AbortSignal;
  /** Opens a transaction of our own, in place of Sequelize's first statement. */
  start?: Start;
}

type Work<T> = (session: Session, scope: TransactionScope) => Promise<T>;

/** The key of the lock queue that serialises SQLite's writers. */
export const WRITER = Symbol('writer');

/** Runs `work` atomically. The scope's callbacks have run by the time this resolves or rejects. */
export async function inTransaction<T>(database: Database, settings: TransactionSettings, work: Work<T>): Promise<T> {
  const { within, readOnly, signal } = settings;
  if (within) return database.lockQueues.take(within, () => underSavepoint(database, within, work), signal);

  let scope: TransactionScope | undefined;
  let outcome: Outcome = 'rolledBack';
  const run = async () => {
    if (database.inMemory) await untilConnectionIsFree(database, signal);
    const options = await optionsFor(database, settings);
    let workFailed = false;
    try {
      const result = await transactionWith(database.sequelize, settings.start, options, async (transaction) => {
        scope = new TransactionScope(transaction);
        workFailed = true;
        const value = await keptAlive(new Session(database, transaction), scope, work);
        workFailed = false;
        outcome = 'unknown';
        return value;
      });
      outcome = 'committed';
      return result;
    } catch (error) {
      if (scope && (database.file || database.inMemory))
        await abandonSqliteTransaction(scope.transaction, database.inMemory);
      throw workFailed ? error : markAsOurs(error, database);
    }
  };
  try {
    const exclusive = database.inMemory || (database.dialect.singleWriter && !readOnly);
    return await (exclusive ? database.lockQueues.take(WRITER, run, signal) : run());
  } finally {
    await scope?.end(outcome);
  }
}

async function optionsFor(database: Database, settings: TransactionSettings): Promise<TransactionOptions> {
  const { singleWriter } = database.dialect;
  let { isolation: isolationLevel = 'REPEATABLE READ' } = settings;
  if (isolationLevel === 'READ COMMITTED' && (await new Session(database, null).snapshots())?.areRequired) {
    isolationLevel = 'REPEATABLE READ';
  }
  const isChosen = !singleWriter && isolationLevel !== 'default';
  // Sequelize passes these on to BEGIN, COMMIT and ROLLBACK.
  const retry = retryOption(singleWriter);
  return { ...(isChosen && { isolationLevel }), type: 'DEFERRED', transaction: null, retry } as TransactionOptions;
}

async function keptAlive<T>(session: Session, scope: TransactionScope, work: Work<T>): Promise<T> {
  const keepAlive = new KeepAlive(session.database, scope, () => session.ping());
  session.keepAlive = keepAlive;
  try {
    const result = await work(session, scope);
    await keepAlive.finish();
    return result;
  } finally {
    await keepAlive.stop();
  }
}

/** Runs statements that need no transaction. On a single-writer database, they are serialised with the copies. */
export function writeAlone<T>(database: Database, work: (session: Session) => Promise<T>): Promise<T> {
  const run = () => work(new Session(database, null));
  return database.dialect.singleWriter ? database.lockQueues.take(WRITER, run) : run();
}

/** A short transaction that sees the latest commits. It returns `undefined` instead of waiting for a long writer. */
export async function unlessBusy<T>(
  database: Database,
  work: (session: Session) => Promise<T>,
): Promise<T | undefined> {
  if (database.lockQueues.isBusy(WRITER)) return undefined;
  try {
    return await inTransaction(database, { isolation: 'READ COMMITTED' }, (session) =>
      work(Object.assign(session, { patient: false })),
    );
  } catch (error) {
    if (database.classify(error).kind === 'transient') return undefined;
    throw error;
  }
}

async function underSavepoint<T>(database: Database, within: TransactionScope, work: Work<T>): Promise<T> {
  const { transaction } = within;
  if (isFinished(transaction)) {
    throw invalidRules('The transaction has ended already. Pass an open one, or none.');
  }
  // Sequelize's own savepoints would run `afterCommit` callbacks when the savepoint ends.
  const control = new Session(database, transaction);
  const name = `cloner_${randomBytes(6).toString('hex')}`;
  const scope = new TransactionScope(transaction, within);
  // A savepoint that isn't released does no harm.
  const release = () => control.run(`RELEASE SAVEPOINT ${name}`).catch(() => {});
  const dropNewCallbacks = markAfterCommit(transaction);
  await control.run(`SAVEPOINT ${name}`);
  try {
    const session = new Session(database, transaction);
    // Under MariaDB's `innodb_snapshot_isolation`, locking a changed row would roll back the caller's own writes too.
    session.readsNewest = (await session.snapshots())?.guard === 'insert';
    const result = await keptAlive(session, scope, work);
    await release();
    await scope.end('reported');
    return result;
  } catch (error) {
    // The `afterCommit` callbacks that a rolled-back copy's hooks registered must not run.
    dropNewCallbacks();
    const undo = () => control.run(`ROLLBACK TO SAVEPOINT ${name}`);
    try {
      if (!isFinished(transaction)) await undo().catch(undo);
      await release();
    } catch {
      // Half a copy must never be committed, so the caller's transaction is rolled back too.
      await within.outermost.transaction.rollback().catch(() => {});
    }
    await scope.end('rolledBack');
    throw error;
  }
}

/** A second BEGIN on the only connection would fail, and Sequelize would roll back the application's transaction. */
async function untilConnectionIsFree(database: Database, signal: AbortSignal | undefined): Promise<void> {
  for (let waited = 0; hasSqliteTransaction(database.sequelize); waited += 10) {
    if (waited >= 5000) throw failure({ reason: 'connection_busy' });
    throwIfAborted(signal);
    await sleep(10);
  }
}
