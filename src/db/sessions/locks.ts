import type { Transaction } from 'sequelize';
import { entry, groupBy } from '../../support/collections';
import { invalidRules } from '../../support/errors';
import type { Dialect, Lock, LockRequest } from '../dialects/contract';
import type { Cell } from '../dialects/schema';
import type { Start } from '../sequelize/transactions';
import type { Session } from './session';

/** A server keeps named locks in a small shared table. Past this many of one group, the whole group is locked. */
const MAX_LOCKS_IN_GROUP = 100;
/** A hook may choose another list in each attempt. After this many restarts, whole groups are locked. */
const MAX_RESTARTS = 3;

/**
 * A lock for something that no row lock can guard, such as the end of a list that may be empty. Only dialects whose
 * locking reads are limited to the snapshot need one. A lock without a `member` covers its whole group.
 */
export interface NamedLock {
  group: string;
  member?: string;
}

/** The attempt must start again, because its snapshot is older than a lock that it needs. */
export class LockNeeded extends Error {
  constructor() {
    super('A lock must be taken before anything is read');
  }
}

/** Another transaction holds a lock. The attempt ends, so that the run can wait without holding a connection. */
export class LockBusy extends Error {
  constructor(
    readonly kind: 'named' | 'rows',
    cause?: unknown,
  ) {
    super('Another transaction holds a lock that this one needs', { cause });
  }
}

interface RowLock {
  expressions: readonly string[];
  rest: string;
  mode: Lock;
}

/** The locks that earlier attempts of a run turned out to need. Each attempt takes all of them before it reads. */
export class RunLocks {
  readonly named = new Map<string, NamedLock>();
  /** The locking reads that conflicted with another transaction, by their SQL. */
  readonly rows = new Map<string, RowLock>();
  restarts = 0;
  /** Whether the current attempt may wait for row locks on its connection. */
  mayWait = false;
}

const nameOf = ({ group, member }: NamedLock) => (member === undefined ? group : `${group} ${member}`);

/** A member takes its group's lock in shared mode. Requests are sorted, so that two transactions can't deadlock. */
function requestsFor(locks: Iterable<NamedLock>, isWide: (group: string) => boolean = () => false): LockRequest[] {
  return [...groupBy(locks, ({ group }) => group)]
    .sort(([a], [b]) => (a < b ? -1 : 1))
    .flatMap(([group, members]) => {
      const names = new Set(members.map(nameOf));
      if (names.has(group) || names.size > MAX_LOCKS_IN_GROUP || isWide(group)) return { name: group, isShared: false };
      return [{ name: group, isShared: true }, ...[...names].sort().map((name) => ({ name, isShared: false }))];
    });
}

const ofOwnTransaction = new WeakMap<Session, AttemptLocks>();
/** The names locked so far in a caller's transaction, by group. One transaction may make any number of copies. */
const ofCallersTransaction = new WeakMap<Transaction, Map<string, Set<string>>>();

/** The locks of one attempt, in a transaction of our own. */
export class AttemptLocks {
  /** Opens the transaction, on dialects where named locks must be acquired before the snapshot begins. */
  readonly start?: Start;
  private readonly first: LockRequest[];
  private readonly held = new Set<string>();
  private hasStarted = false;

  /** `expected` is a guess at the named locks. It is used until an attempt has found out which are needed. */
  constructor(
    { namedLocks }: Dialect,
    readonly run: RunLocks,
    expected: readonly NamedLock[],
    private readonly hasSnapshot: boolean,
  ) {
    const known = run.named.size > 0 ? run.named.values() : expected;
    this.first = namedLocks ? requestsFor(known, () => run.restarts >= MAX_RESTARTS) : [];
    if (namedLocks && hasSnapshot && this.first.length > 0) {
      this.start = async (executor) => {
        this.hasStarted = true;
        if (await namedLocks.begin(executor, this.first)) this.note(this.first);
      };
    }
  }

  /** Runs first in the transaction. A row that is locked now can't change between the snapshot and our write. */
  async begin(session: Session): Promise<void> {
    ofOwnTransaction.set(session, this);
    if (this.start && !this.hasStarted) {
      throw invalidRules(
        '"order" and "into" need the options that they give to sequelize.transaction(). Make its wrapper pass them all on.',
      );
    }
    if (this.start && this.held.size === 0) throw new LockBusy('named');
    if (!this.start && this.first.length > 0) await this.tryToTake(session, this.first);
    for (const { expressions, rest, mode } of this.run.rows.values())
      await readLocked(session, expressions, rest, mode);
  }

  async require(session: Session, locks: readonly NamedLock[]): Promise<void> {
    for (const lock of locks) this.run.named.set(nameOf(lock), lock);
    const missing = locks.filter((lock) => !this.held.has(lock.group) && !this.held.has(nameOf(lock)));
    if (missing.length === 0) return;
    if (!this.hasSnapshot) return this.tryToTake(session, requestsFor(missing));
    this.run.restarts++;
    throw new LockNeeded();
  }

  private async tryToTake(session: Session, requests: LockRequest[]): Promise<void> {
    if (!(await session.dialect.namedLocks!.tryToTake(session, requests))) throw new LockBusy('named');
    this.note(requests);
  }

  private note(requests: readonly LockRequest[]): void {
    for (const { name, isShared } of requests) if (!isShared) this.held.add(name);
  }
}

/** Whether the session is an attempt's own transaction, whose isolation level we chose. */
export function isOwnTransaction(session: Session): boolean {
  return ofOwnTransaction.has(session);
}

/** Holds the locks until the transaction ends. */
export async function requireLocks(session: Session, locks: readonly NamedLock[]): Promise<void> {
  const { namedLocks } = session.dialect;
  if (!namedLocks || locks.length === 0) return;
  const attempt = ofOwnTransaction.get(session);
  if (attempt) return attempt.require(session, locks);

  // The caller's transaction can't restart, so it waits. Under READ COMMITTED it then sees the last holder's writes.
  const taken = entry(ofCallersTransaction, session.transaction!, () => new Map<string, Set<string>>());
  for (const lock of locks) entry(taken, lock.group, () => new Set<string>()).add(nameOf(lock));
  const isWide = (group: string) => taken.get(group)!.size > MAX_LOCKS_IN_GROUP;
  await namedLocks.take(session, requestsFor(locks, isWide));
}

/** Runs `SELECT expressions rest` and locks its rows. Throws `LockBusy` if the run should wait for them and retry. */
export async function readLocked(
  session: Session,
  expressions: readonly string[],
  rest: string,
  mode: Lock,
): Promise<Cell[][]> {
  const { dialect, database } = session;
  const run = dialect.singleWriter ? undefined : ofOwnTransaction.get(session)?.run;
  try {
    const ending = `${dialect.lock(mode)}${run && !run.mayWait ? ' NOWAIT' : ''}`;
    return await dialect.cells(session, expressions, `${rest} ${ending}`);
  } catch (error) {
    const { kind, isLocked } = database.classify(error);
    if (!run || (kind !== 'transient' && !isLocked)) throw error;
    run.rows.set(rest, { expressions, rest, mode });
    throw new LockBusy('rows', error);
  }
}
