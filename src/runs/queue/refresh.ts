import type { Model } from 'sequelize';
import { failure } from '../../support/errors';
import type { Archive } from '../archive/format/archive';
import type { Entry } from '../audit/entry';
import { openRefresh, subjectOf } from '../refresh/call';
import { RefreshTask } from '../refresh/task';
import type { RefreshOptions } from '../refresh/types';
import type { Settings } from '../runner/settings';
import type { QueuedTask } from './task';

/** A background refresh. */
export class QueuedRefresh extends RefreshTask implements QueuedTask {
  get archive(): Archive | undefined {
    return this.call.archive;
  }

  /** Opens a worker's task. A job has only the copy's key, which another copy may have taken since it was queued. */
  static async revive(settings: Settings, { details }: Entry, record: Model, options: RefreshOptions) {
    const call = await openRefresh(settings, record, options);
    if (call.head.runId === details.refreshes?.runId) return new QueuedRefresh(call);
    await call.archive?.close();
    throw failure({ reason: 'refreshed_copy_gone', ...subjectOf(call.copy) });
  }
}
