import { Mutex } from 'async-mutex';
import { type ConnectionOptions, type Job as BullJob, Queue as Bull, Worker } from 'bullmq';
import { CloneError, failure, invalidRules, messageOf } from '../../support/errors';
import type { Progress } from '../../support/progress';
import type { Job, JobHandler, Queue } from './contract';

export interface BullQueueOptions {
  /** A `redis://` address, or anything that BullMQ takes as a connection. A client that you pass stays open. */
  connection: string | ConnectionOptions;
  /** Processes that use one name share one queue. The default is `sequelize-cloner`. */
  name?: string;
  /** What BullMQ's keys start with. On Redis Cluster it needs a hash tag, such as `{cloner}`. */
  prefix?: string;
  /** How many copies each worker process makes at once. The default is 2. */
  concurrency?: number;
  /** How many jobs may wait. The default is 1,000. */
  maxLength?: number;
  /** A worker that has shown no sign of life for this long loses its job. The default is 30 seconds. */
  lockDurationMs?: number;
  /** How often workers look for such jobs. The default is 30 seconds. */
  stalledIntervalMs?: number;
  /** How often a job is delivered again, after a lost worker or an unreachable database. The default is 8. */
  redeliveries?: number;
  /** The wait before a failed delivery is repeated. It doubles each time. The default is one second. */
  backoffMs?: number;
  /** How often a worker shares its progress and looks for a cancellation. The default is 250 ms. */
  pollIntervalMs?: number;
  /** How long a call waits for Redis. The default is 10 seconds. */
  timeoutMs?: number;
  /** Receives errors that have no caller, such as a lost connection. By default they become process warnings. */
  onError?(error: Error): void;
}

/** What Redis holds. Jobs outlive releases, so this shape only ever gains optional fields. */
interface Stored extends Job {
  cancelled?: true;
}

const DEFAULTS = {
  concurrency: 2,
  maxLength: 1000,
  lockDurationMs: 30_000,
  stalledIntervalMs: 30_000,
  redeliveries: 8,
  backoffMs: 1000,
  pollIntervalMs: 250,
  timeoutMs: 10_000,
};

/** A queue on Redis, for any number of worker processes. It connects when it is first used. */
export class BullQueue implements Queue {
  readonly durable = true;
  private readonly numbers = { ...DEFAULTS };
  private readonly name: string;
  private readonly redis: { connection: ConnectionOptions; prefix?: string };
  private readonly adding = new Mutex();
  private readonly running = new Set<Promise<void>>();
  private readonly onError: (error: Error) => void;
  private bull?: Bull<Stored>;
  private worker?: Worker<Stored>;
  private closing?: Promise<void>;
  private closed = false;

  constructor(options: BullQueueOptions) {
    const { connection, name = 'sequelize-cloner', prefix, onError = warnOfEachKind() } = options ?? {};
    if (!connection) throw invalid("needs a `connection`, such as 'redis://127.0.0.1:6379'");
    if (typeof name !== 'string' || !/^[^:]+$/.test(name)) throw invalid('takes a text without a colon as `name`');
    for (const option of Object.keys(DEFAULTS) as (keyof typeof DEFAULTS)[]) {
      const value = options[option] ?? DEFAULTS[option];
      this.numbers[option] = value;
      const least = option === 'redeliveries' ? 0 : 1;
      if (value >= least && (Number.isInteger(value) || (option === 'maxLength' && value === Infinity))) continue;
      throw invalid(`takes a whole number of at least ${least} as \`${option}\`, not ${value}`);
    }
    this.name = name;
    this.redis = { connection: typeof connection === 'string' ? { url: connection } : connection };
    if (prefix !== undefined) this.redis.prefix = prefix;
    this.onError = onError;
  }

  add({ id, data }: Job): Promise<void> {
    const { maxLength, redeliveries, backoffMs } = this.numbers;
    return this.ask((bull) =>
      this.adding.runExclusive(async () => {
        if ((await bull.count()) >= maxLength && !(await bull.getJob(jobIdOf(id)))) {
          throw failure({ reason: 'queue_full', waiting: maxLength, durable: true });
        }
        // The audit log keeps the outcome, so a job that has ended is of no further use.
        const ending = { removeOnComplete: true, removeOnFail: true };
        const retrying = { attempts: redeliveries + 1, backoff: { type: 'exponential', delay: backoffMs } };
        await bull.add('duplicate', { id, data }, { jobId: jobIdOf(id), ...ending, ...retrying });
      }),
    );
  }

  async work(handler: JobHandler): Promise<void> {
    await this.ask((bull) => bull.waitUntilReady());
    if (this.worker || this.closing) return;
    const { concurrency, lockDurationMs, stalledIntervalMs, redeliveries } = this.numbers;
    const take = (job: BullJob<Stored>) => {
      const run = this.run(job, handler).finally(() => this.running.delete(run));
      this.running.add(run);
      return run;
    };
    this.worker = new Worker<Stored>(this.name, take, {
      ...this.redis,
      concurrency,
      lockDuration: lockDurationMs,
      stalledInterval: stalledIntervalMs,
      maxStalledCount: redeliveries,
    });
    this.worker.on('error', this.onError).on('failed', (_job, error) => this.onError(error));
    await this.inTime(this.worker.waitUntilReady());
  }

  async has(id: string): Promise<boolean> {
    return !['unknown', 'completed', 'failed'].includes(await this.ask((bull) => bull.getJobState(jobIdOf(id))));
  }

  async progress(id: string): Promise<Progress | null> {
    const progress = (await this.find(id))?.progress;
    return typeof progress === 'object' ? (progress as Progress) : null;
  }

  /** The cancellation is stored in the job, so it also reaches a worker that picks the job up later. */
  cancel(id: string): Promise<void> {
    return this.ask(async (bull) => {
      const job = await bull.getJob(jobIdOf(id));
      await job?.updateData({ ...job.data, cancelled: true }).catch(async (error) => {
        if (await bull.getJob(jobIdOf(id))) throw error;
      });
    });
  }

  close(): Promise<void> {
    this.closing ??= this.shutDown();
    return this.closing;
  }

  private async shutDown(): Promise<void> {
    const stopped = this.worker?.close();
    // Running copies may take as long as they need. Only closing the Redis connections has a timeout.
    do await Promise.allSettled(this.running);
    while (this.running.size > 0);
    await this.inTime(Promise.resolve(stopped)).catch(() => void this.worker?.disconnect().catch(this.onError));
    await Promise.allSettled(this.running);
    this.closed = true;
    await this.inTime(Promise.resolve(this.bull?.close())).catch(
      () => void this.bull?.disconnect().catch(this.onError),
    );
  }

  private async run(job: BullJob<Stored>, handler: JobHandler): Promise<void> {
    const { id, data, cancelled } = job.data;
    const controller = new AbortController();
    let unshared: Progress | undefined;
    let busy = false;
    const exchange = async () => {
      const [progress, stored] = [unshared, await this.find(id)];
      if (stored?.data.cancelled) controller.abort();
      if (!stored || !progress) return;
      if (unshared === progress) unshared = undefined;
      // The job may end, and be removed, at any moment.
      await job.updateProgress(progress).catch(() => {});
    };
    const timer = setInterval(() => {
      if (busy) return;
      busy = true;
      void exchange()
        .catch(this.onError)
        .finally(() => (busy = false));
    }, this.numbers.pollIntervalMs);
    if (cancelled) controller.abort();
    try {
      await handler({ id, data }, { signal: controller.signal, report: (progress) => void (unshared = progress) });
    } finally {
      clearInterval(timer);
    }
  }

  private find(id: string): Promise<BullJob<Stored> | undefined> {
    return this.ask((bull) => bull.getJob(jobIdOf(id)));
  }

  private async ask<T>(request: (bull: Bull<Stored>) => Promise<T>): Promise<T> {
    if (this.closed) throw failure({ reason: 'queue_closed', durable: true });
    try {
      this.bull ??= new Bull<Stored>(this.name, this.redis).on('error', this.onError);
      return await this.inTime(request(this.bull));
    } catch (cause) {
      if (cause instanceof CloneError) throw cause;
      throw failure({ reason: 'queue_failed', said: messageOf(cause) }, cause);
    }
  }

  /** Adds a timeout, because BullMQ waits for Redis indefinitely and would hang a web request. */
  private inTime<T>(request: Promise<T>): Promise<T> {
    const { timeoutMs } = this.numbers;
    return new Promise((resolve, reject) => {
      const late = () => reject(new Error(`no answer within ${timeoutMs} ms. Check BullQueue's \`connection\`.`));
      const timer = setTimeout(late, timeoutMs);
      request.then(resolve, reject).finally(() => clearTimeout(timer));
    });
  }
}

/** BullMQ refuses an id that is a number or holds a colon. */
function jobIdOf(id: string): string {
  return `run-${encodeURIComponent(id)}`;
}

function invalid(problem: string): CloneError {
  return invalidRules(`BullQueue ${problem}.`);
}

/** Skips consecutive duplicates, because a lost connection repeats its error at every attempt to reconnect. */
function warnOfEachKind(): (error: Error) => void {
  let last: string | undefined;
  return (error) => {
    const message = messageOf(error);
    if (message !== last) process.emitWarning(`BullQueue: ${message}`);
    last = message;
  };
}
