import type { Result, Task } from '../runner/task';

/** A task in a queue. Only a task that holds a resource, such as an import's archive, needs these methods. */
export interface QueuedTask extends Task<Result> {
  /** For a durable queue: stores the resource where a worker can find it. */
  store?(runId: string): Promise<void>;
  /** Reverses `store`, for a run that was not queued after all. It never rejects. */
  discard?(runId: string): Promise<void>;
  /** Releases the resource, once this process has no more use for the task. */
  close?(): Promise<void>;
}
