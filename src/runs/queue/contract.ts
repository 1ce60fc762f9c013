import type { Progress } from '../../support/progress';

export interface Job {
  /** The id of the run. */
  id: string;
  /** What to copy. For a durable queue it is JSON, and carries its own format version. */
  data: unknown;
}

export interface JobControl {
  /** Aborts when the job is cancelled. */
  signal: AbortSignal;
  report(progress: Progress): void;
}

/** Resolves once the run has succeeded or failed. It may be given the same job twice. */
export type JobHandler = (job: Job, control: JobControl) => Promise<void>;

export interface Queue {
  /** Jobs outlive this process, and are only run by processes that call `cloner.work()`. */
  readonly durable: boolean;
  /** Rejects with the `CloneError` code `queue_full` when there is no room. Adding an id twice adds one job. */
  add(job: Job): Promise<void>;
  /** Starts taking jobs in this process. A job whose handler rejects should be delivered again. */
  work(handler: JobHandler): Promise<void>;
  /** Whether the job is waiting or running. */
  has(id: string): Promise<boolean>;
  progress(id: string): Promise<Progress | null>;
  /** Aborts the job's signal, wherever it runs. */
  cancel(id: string): Promise<void>;
  /** Takes no more jobs, and waits for those that are running here. */
  close(): Promise<void>;
}
