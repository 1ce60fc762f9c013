import { failure } from '../../support/errors';
import type { IdleLimit } from '../dialects/contract';
import type { Database } from './database';
import type { TransactionScope } from './transaction-scope';

/** The longest delay that `setTimeout` accepts. */
const MAX_DELAY_MS = 2 ** 31 - 1;

/**
 * Keeps a server from closing a transaction as idle while the run copies files or works in another database.
 * It sends nothing while a hook runs, because the limit is there to catch application code that hangs.
 */
export class KeepAlive {
  private timer?: NodeJS.Timeout;
  private pinging?: Promise<void>;
  private failed?: { error: unknown };
  private running = 0;
  private lastAnswerAt = performance.now();
  private isStopped = false;

  constructor(
    private readonly database: Database,
    private readonly scope: TransactionScope,
    private readonly ping: () => Promise<unknown>,
  ) {}

  /** Sends one of the transaction's statements. */
  async around<T>(send: () => Promise<T>): Promise<T> {
    this.running++;
    try {
      if (this.pinging) await this.pinging;
      if (this.failed) throw this.failed.error;
      return await this.explained(send);
    } finally {
      this.running--;
      this.schedule();
    }
  }

  /** Call before the commit. On PostgreSQL, a failed ping would turn the commit into a silent rollback. */
  async finish(): Promise<void> {
    await this.around(async () => this.exceededLimit() && this.ping());
  }

  async stop(): Promise<void> {
    this.isStopped = true;
    clearTimeout(this.timer);
    await this.pinging;
  }

  private exceededLimit(): IdleLimit | undefined {
    const limit = this.database.idleLimit;
    return limit && performance.now() - this.lastAnswerAt >= limit.ms ? limit : undefined;
  }

  /** Attributes a disconnect to the idle limit if that was exceeded. Drivers don't say why a connection closed. */
  private async explained<T>(send: () => Promise<T>): Promise<T> {
    const limit = this.exceededLimit();
    try {
      return await send();
    } catch (error) {
      throw limit && this.database.classify(error).isDisconnected
        ? failure({ reason: 'idle_too_long', ...limit }, error)
        : error;
    } finally {
      this.lastAnswerAt = performance.now();
    }
  }

  private schedule(): void {
    clearTimeout(this.timer);
    const limit = this.database.idleLimit;
    if (!limit || this.isStopped || this.failed) return;
    this.timer = setTimeout(() => this.tick(), Math.min(limit.ms / 4, MAX_DELAY_MS)).unref();
  }

  private tick(): void {
    if (this.running > 0 || this.scope.isInHook) return this.schedule();
    this.pinging = this.explained(this.ping)
      .catch((error: unknown) => (this.failed = { error }))
      .then(() => {
        this.pinging = undefined;
        this.schedule();
      });
  }
}
