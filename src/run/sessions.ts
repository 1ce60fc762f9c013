import type { Outcome } from '../database/scope';
import { inTransaction } from '../database/transaction';
import type { Sessions } from '../plan/plan';
import type { Call } from './call';

interface Purpose {
  readOnly: boolean;
  /** No earlier attempt has met another transaction. */
  isFirst?: boolean;
  signal?: AbortSignal;
  /** Hears how the target's transaction ended, when that is our own. */
  onEnd?(outcome: Outcome): void;
}

/** Opens the transaction of a call, or one in each database, and runs `work` in it. */
export async function withSessions<T>(
  call: Call,
  purpose: Purpose,
  work: (sessions: Sessions) => Promise<T>,
): Promise<T> {
  const { source, target, within, settings } = call;
  const { readOnly, signal, onEnd } = purpose;

  const inTarget = (outer?: Sessions['source']) =>
    inTransaction(target, { within: within.target, readOnly, signal }, async (session, scope) => {
      if (onEnd && !within.target) scope.onEnd(async (outcome) => onEnd(outcome));
      session.signal = signal;
      if (!readOnly && !outer) await session.pinSource(purpose.isFirst === true && !within.target);
      // A SQLite transaction that has read can't wait for the write lock any more, so that comes first.
      if (!readOnly && session.dialect.singleWriter) await session.dialect.hold(session, '');
      return work({ source: outer ?? session, target: session, scope });
    });
  if (source === target) return inTarget();

  const writesLog = !readOnly && settings.audit === true;
  const inBoth = () =>
    inTransaction(source, { within: within.source, readOnly: !writesLog, signal }, async (session) => {
      session.signal = signal;
      if (writesLog && session.dialect.singleWriter) await session.dialect.hold(session, '');
      return inTarget(session);
    });
  // Copies in opposite directions could each take what the other one needs next. A caller's transaction has it already.
  if (within.source || within.target) return inBoth();
  const [first, second] = source.rank < target.rank ? [source, target] : [target, source];
  return first.turns.take(second, inBoth, signal);
}
