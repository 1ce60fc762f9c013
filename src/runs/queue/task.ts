import type { Result, Task } from '../runner/task';

/** A task that waits for its turn. Only one that needs more than its call, such as an import, has these methods. */
export interface QueuedTask extends Task<Result> {
  /** For a durable queue: puts what a worker will need where it finds it. */
  store?(runId: string): Promise<void>;
  /** Takes that back, for a run that was not queued after all. It doesn't reject. */
  discard?(runId: string): Promise<void>;
  /** This process has no more use for the task. */
  close?(): Promise<void>;
}
