import { AsyncLocalStorage } from 'node:async_hooks';
import type { Sequelize, Transaction } from 'sequelize';
import { clsOf, isFinished, parentOf, sequelizeOf } from '../sequelize/transactions';

/**
 * How a transaction ended. `reported` is a commit by the caller that raised no error. It may still have failed:
 * PostgreSQL silently turns a commit into a rollback if an earlier statement failed.
 */
export type Outcome = 'committed' | 'reported' | 'unknown' | 'rolledBack';

type Callback = (outcome: Outcome) => Promise<void>;

const scopes = new WeakMap<Transaction, TransactionScope>();
const running = new AsyncLocalStorage<TransactionScope | undefined>();
let entered = 0;

/** A transaction or a savepoint, with callbacks to run once it is known whether its writes were committed. */
export class TransactionScope {
  private callbacks: Callback[] = [];
  private hooksRunning = 0;
  ended = false;

  constructor(
    readonly transaction: Transaction,
    readonly parent?: TransactionScope,
  ) {
    if (!scopes.has(transaction)) scopes.set(transaction, this);
  }

  get outermost(): TransactionScope {
    return this.parent?.outermost ?? this;
  }

  get isInHook(): boolean {
    return this.hooksRunning > 0;
  }

  /** The callback must not reject. */
  onEnd(callback: Callback): void {
    this.callbacks.push(callback);
  }

  async end(outcome: Outcome): Promise<void> {
    this.ended = true;
    const callbacks = this.callbacks.splice(0);
    if (this.parent && outcome !== 'rolledBack') this.parent.callbacks.push(...callbacks);
    else for (const callback of callbacks) await callback(outcome);
  }

  /** Runs the application's code, so that a copy which it starts joins this scope instead of waiting for it. */
  async enter<T>(work: () => Promise<T>): Promise<T> {
    entered++;
    this.hooksRunning++;
    try {
      return await running.run(this, work);
    } finally {
      this.hooksRunning--;
      // While it is enabled, AsyncLocalStorage slows every promise in the process.
      if (--entered === 0) running.disable();
    }
  }

  /** The scope that a call belongs to: that of the given transaction, of the calling hook, or of CLS. */
  static current(sequelize: Sequelize, given: Transaction | null | undefined): TransactionScope | undefined {
    if (given === null) return undefined;
    const around = running.getStore();
    const inside = around && !around.ended && sequelizeOf(around.transaction) === sequelize ? around : undefined;
    if (given) return inside?.transaction === given ? inside : scopeOf(given);
    const ambient = clsOf(sequelize)?.get('transaction');
    const usable = ambient && !isFinished(ambient) && sequelizeOf(ambient) === sequelize;
    return usable && ambient !== inside?.transaction ? scopeOf(ambient) : inside;
  }
}

/** Runs work later in the caller's async context, with its user and tenant, but outside its transactions. */
export function captureContext(sequelize: Sequelize): <T>(work: () => Promise<T>) => Promise<T> {
  const restore = AsyncLocalStorage.snapshot();
  const cls = clsOf(sequelize);
  return (work) =>
    new Promise((resolve) => {
      const start = () => resolve(running.getStore() ? running.run(undefined, work) : work());
      const startWithoutTransaction = () => {
        cls?.set('transaction', null);
        start();
      };
      restore(() => (cls ? cls.run(startWithoutTransaction) : start()));
    });
}

/** Wraps `commit` and `rollback`: Sequelize has no rollback hook, and runs `afterCommit` even if the commit fails. */
function scopeOf(transaction: Transaction): TransactionScope {
  const known = scopes.get(transaction);
  if (known) return known;
  const parent = parentOf(transaction);
  const scope = new TransactionScope(transaction, parent && scopeOf(parent));
  for (const [method, success] of [
    ['commit', 'reported'],
    ['rollback', 'rolledBack'],
  ] as const) {
    const original = transaction[method].bind(transaction);
    transaction[method] = async () => {
      try {
        await original();
      } catch (error) {
        await scope.end('unknown');
        throw error;
      }
      await scope.end(success);
    };
  }
  return scope;
}
