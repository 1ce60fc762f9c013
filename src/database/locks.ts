import type { Session } from './session';

/**
 * Named locks, for what no row can guard, such as the end of a list that may be empty. Only a dialect whose locking
 * reads see no more than the snapshot needs them. Its snapshot must then begin after the lock is won.
 */

const held = new WeakMap<Session, readonly string[]>();

/** The attempt must start again, with this lock from its start. */
export class LockNeeded extends Error {
  constructor(readonly lock: string) {
    super(`The lock "${lock}" must be taken before anything is read`);
  }
}

/** The first thing in a transaction of our own. */
export async function beginWithLocks(session: Session, names: Iterable<string>): Promise<void> {
  const sorted = [...names].sort();
  held.set(session, sorted);
  if (sorted.length > 0) await session.dialect.beginHolding?.(session, sorted);
}

export async function requireLock(session: Session, name: string): Promise<void> {
  const names = held.get(session);
  if (!session.dialect.beginHolding || names?.includes(name)) return;
  if (names) throw new LockNeeded(name);
  // The caller's transaction can't start again. Under READ COMMITTED it needn't.
  await session.dialect.hold(session, name);
}
