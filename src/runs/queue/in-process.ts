import { failure } from '../../support/errors';
import type { Job, JobHandler, Queue } from './contract';

/** The default queue. It needs no service, and its jobs end with the process. */
export class InProcessQueue implements Queue {
  readonly durable = false;
  private readonly waiting = new Map<string, Job>();
  private readonly running = new Map<string, { controller: AbortController; ended: Promise<void> }>();
  private readonly concurrency: number;
  private readonly maxLength: number;
  private handler?: JobHandler;
  private closed = false;

  constructor({ concurrency = 2, maxLength = 100 }: { concurrency?: number; maxLength?: number } = {}) {
    [this.concurrency, this.maxLength] = [concurrency, maxLength];
  }

  /** Throws what `add` would. */
  checkRoom(): void {
    if (this.closed) throw failure({ reason: 'queue_closed', durable: false });
    if (this.running.size < this.concurrency || this.waiting.size < this.maxLength) return;
    throw failure({ reason: 'queue_full', waiting: this.waiting.size, durable: false });
  }

  async add(job: Job): Promise<void> {
    if (this.waiting.has(job.id) || this.running.has(job.id)) return;
    this.checkRoom();
    this.waiting.set(job.id, job);
    this.fill();
  }

  async work(handler: JobHandler): Promise<void> {
    this.handler = handler;
    this.fill();
  }

  async has(id: string): Promise<boolean> {
    return this.waiting.has(id) || this.running.has(id);
  }

  /** The runs of this process report their progress themselves. */
  async progress(): Promise<null> {
    return null;
  }

  /** A waiting job starts at once, only to record that it was cancelled. */
  async cancel(id: string): Promise<void> {
    if (this.waiting.has(id)) this.start(this.waiting.get(id)!);
    this.running.get(id)?.controller.abort();
  }

  async close(): Promise<void> {
    this.closed = true;
    await Promise.all([...this.waiting.keys()].map((id) => this.cancel(id)));
    await Promise.all([...this.running.values()].map(({ ended }) => ended));
  }

  private fill(): void {
    for (const job of this.waiting.values()) {
      if (!this.handler || this.running.size >= this.concurrency) return;
      this.start(job);
    }
  }

  private start(job: Job): void {
    const controller = new AbortController();
    const ended = new Promise(setImmediate)
      .then(() => this.handler!(job, { signal: controller.signal, report() {} }))
      // A run that couldn't record its failure is later detected as lost.
      .catch(() => {})
      .then(() => {
        this.running.delete(job.id);
        this.fill();
      });
    this.waiting.delete(job.id);
    this.running.set(job.id, { controller, ended });
  }
}
