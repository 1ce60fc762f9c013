import type { Archive } from '../archive/format/archive';
import type { Result, Task } from '../runner/task';

/** A task in a queue. */
export interface QueuedTask extends Task<Result> {
  /** The archive that it reads. An in-process queue keeps it open; a durable queue stores it as an upload. */
  readonly archive?: Archive;
}
