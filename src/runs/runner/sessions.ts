import type { Sequelize, Transaction } from 'sequelize';
import { sequelizeOf } from '../../db/sequelize/transactions';
import { Database } from '../../db/sessions/database';
import type { AttemptLocks } from '../../db/sessions/locks';
import type { Session } from '../../db/sessions/session';
import { inTransaction } from '../../db/sessions/transaction';
import { type Outcome, TransactionScope } from '../../db/sessions/transaction-scope';
import { invalidRules } from '../../support/errors';
import type { Settings } from './settings';

/** The databases that a run reads and writes. The audit log is in the source's. */
export interface Databases {
  settings: Settings;
  source: Database;
  target: Database;
  /** The caller's transactions. With one database, both are the same. */
  within: { source?: TransactionScope; target?: TransactionScope };
}

export interface Sessions {
  source: Session;
  /** The same as `source`, unless the run writes to another database. */
  target: Session;
  scope: TransactionScope;
}

interface Purpose {
  readOnly: boolean;
  isolation?: 'READ COMMITTED';
  comparesRows?: boolean;
  /** No earlier attempt has conflicted with another transaction. */
  isFirst?: boolean;
  /** What a transaction of our own locks before its first read. */
  locks?: AttemptLocks;
  signal?: AbortSignal;
  /** Called with the outcome of the target's transaction, unless the caller owns that transaction. */
  onEnd?(outcome: Outcome): void;
}

/** Opens the transaction of a call, or one in each database, and runs `work` in it. */
export async function withSessions<T>(
  databases: Databases,
  purpose: Purpose,
  work: (sessions: Sessions) => Promise<T>,
): Promise<T> {
  const { source, target, within, settings } = databases;
  const { readOnly, signal, onEnd, locks } = purpose;
  const isOptimistic = purpose.isFirst === true && !within.target;
  const assumesSnapshot = purpose.comparesRows === true && isOptimistic && target.hasUsualSnapshot;
  const isolation = assumesSnapshot ? 'default' : purpose.isolation;

  const inTarget = (outer?: Session) =>
    inTransaction(
      target,
      { within: within.target, readOnly, isolation, signal, start: locks?.start },
      async (session, scope) => {
        if (onEnd && !within.target) scope.onEnd(async (outcome) => onEnd(outcome));
        session.signal = signal;
        session.assumesSnapshot = assumesSnapshot;
        if (!within.target) await locks?.begin(session);
        if (!readOnly && !outer) await session.pinSource(isOptimistic);
        // A SQLite transaction can't wait for the write lock once it has read, so take the lock first.
        if (!readOnly && session.dialect.singleWriter) await session.dialect.hold(session, '');
        return work({ source: outer ?? session, target: session, scope });
      },
    );
  if (source === target) return inTarget();

  const writesLog = !readOnly && settings.audit === true;
  const inBoth = () =>
    inTransaction(source, { within: within.source, readOnly: !writesLog, signal }, async (session) => {
      session.signal = signal;
      if (writesLog && session.dialect.singleWriter) await session.dialect.hold(session, '');
      return inTarget(session);
    });
  // Copies in opposite directions could deadlock, so serialise them, unless the caller's transaction is already open.
  if (within.source || within.target) return inBoth();
  const [first, second] = source.rank < target.rank ? [source, target] : [target, source];
  return first.lockQueues.take(second, inBoth, signal);
}

/** `transaction` is the call's option. */
export function databasesOf(
  settings: Settings,
  transaction: Transaction | null | undefined,
  to?: Sequelize,
): Databases {
  const source = settings.database;
  const target = to ? Database.of(to) : source;
  const owner = transaction && sequelizeOf(transaction);
  if (owner && owner !== source.sequelize && owner !== target.sequelize) {
    throw invalidRules('The transaction belongs to another Sequelize instance. Pass one of the source, or of "to".');
  }
  const scopeIn = ({ sequelize }: Database) =>
    TransactionScope.current(sequelize, owner && owner !== sequelize ? undefined : transaction);
  return { settings, source, target, within: { source: scopeIn(source), target: scopeIn(target) } };
}
