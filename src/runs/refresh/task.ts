import { digestScope } from '../../db/sequelize/scope-digest';
import type { NamedLock } from '../../db/sessions/locks';
import { Session } from '../../db/sessions/session';
import type { NewFiles } from '../../engine/file-journal/new-files';
import type { Storage } from '../../storage/contract';
import { failure, isCloneError, messageOf } from '../../support/errors';
import { inWordsOf, type WarningFacts } from '../../support/notices';
import { deletedFilesOf } from '../../support/preview-details';
import { type Asked, type Entry, fromLog, hashOf } from '../audit/entry';
import { describeOptions } from '../copy/logged-options';
import { Runner } from '../runner/runner';
import type { Databases, Sessions } from '../runner/sessions';
import type { AttemptContext, Task, Written } from '../runner/task';
import { checkCopyIsThere, type RefreshCall } from './call';
import { MAX_LISTED } from './ledger';
import { loggedSourceKey } from './logged';
import { keyText } from './resolutions';
import { summaryOf, withRefreshPlan } from './plan';
import type { RefreshOptions, RefreshResult, RefreshSummary } from './types';
import { markEntry } from './witness';
import { writeRefresh } from './write';

/** A refresh as a run. Its entry in the log has no inventory, so no release takes it for a run that can be undone. */
export class RefreshTask implements Task<RefreshSummary> {
  readonly databases: Databases;
  readonly options: RefreshOptions;
  readonly model: string;
  readonly isWatched = true;
  readonly cleanUpWarning = { reason: 'refresh_files_left' } as const;
  private files?: NewFiles;
  private unusedFiles = 0;

  constructor(protected readonly call: RefreshCall) {
    this.databases = call;
    this.options = call.options;
    this.model = call.copy.model.name;
  }

  get stores(): Storage[] {
    const { toStorage } = this.options;
    return typeof toStorage === 'object' ? [toStorage] : [];
  }

  get deletedFiles(): number {
    return Math.max(this.unusedFiles - (this.files?.spared.length ?? 0), 0);
  }

  /** Refreshes of one copy wait for each other without using up their retries. */
  get locks(): NamedLock[] {
    return [{ group: 'refresh', member: this.call.head.id }];
  }

  asked(): Asked {
    const { settings, head, archive } = this.call;
    const { hidden: _hidden, withhold: _withhold, ...shown } = this.options;
    const { actor, scope, conflicts, idempotencyKey: key } = shown;
    const sourceKey = loggedSourceKey(head);
    return {
      actor,
      idempotency: key === undefined ? undefined : { key, argumentsHash: this.argumentsHash(), repeat: undefined },
      scope: digestScope(settings.sequelize.models, scope),
      refreshes: { key: head.copyKey, runId: head.runId },
      records: [{ model: this.model, sourceKey }],
      options: {
        ...describeOptions(shown),
        ...(conflicts && { conflicts: typeof conflicts === 'string' ? conflicts : conflicts.length }),
        ...(archive && { archive: archive.checksum }),
      },
    };
  }

  /** Stored, so it must not change. */
  private argumentsHash(): string {
    const { head, archive } = this.call;
    const { actor, conflicts = [] } = this.options;
    const choices =
      typeof conflicts === 'string'
        ? conflicts
        : conflicts
            .map(({ model, key, attribute = true, take }) => JSON.stringify([model, keyText(key), attribute, take]))
            .sort();
    return hashOf(JSON.stringify(['refresh', head.id, archive?.checksum, actor && String(actor.id), choices]));
  }

  async perform({ sessions, files, progress, signal, lost }: AttemptContext): Promise<Written<RefreshSummary>> {
    const session = sessions.target;
    session.locking = session.dialect.locksSource;
    this.files = files;
    const { witness, isCommitted } = await markEntry(session, files.token);
    return withRefreshPlan(this.call, sessions, { purpose: 'copy', signal, lost }, async (plan) => {
      plan.refreshing.notices.throwIfBlocked();
      const { keys, ...written } = await writeRefresh(plan, { files, progress, witness });
      this.unusedFiles = plan.refreshing.ledger.deletedFiles;
      const result = summaryOf(plan);
      const { added, updated, deleted, adjusts, conflicts } = result;
      const records = this.asked().records.map((each) => ({
        ...each,
        cloneKey: this.call.head.copyKey,
        counts: added,
      }));
      const details = { ...written, records, updated, deleted, adjusts, conflicts: conflicts.slice(0, MAX_LISTED) };
      return { result, keys, isCommitted, details: () => details };
    });
  }

  checkRepeat(): Promise<void> {
    return checkCopyIsThere(this.call, new Session(this.call.target, null));
  }

  async replay({ details }: Entry, { target }: Sessions): Promise<RefreshSummary> {
    await checkCopyIsThere(this.call, target);
    const { records, updated = {}, deleted = {}, adjusts = {}, conflicts = [], warnings } = details;
    return { added: records[0].counts, updated, deleted, conflicts, adjusts, warnings: warnings.map(fromLog) };
  }

  async onCommitted(summary: RefreshSummary, runId: string | undefined, warn: (facts: WarningFacts) => void) {
    const { settings, copy } = this.call;
    if (this.files?.spared.length) warn({ reason: 'files_spared', count: this.files.spared.length });
    const { actor, context } = this.options;
    const { added, updated, deleted, conflicts } = summary;
    const load = () => copy.model.unscoped().findOne({ where: { ...copy.key }, paranoid: false, transaction: null });
    for (const listener of settings.events.snapshot()('refreshed', copy.model)) {
      try {
        const clone = await load();
        if (clone) await listener(clone, { actor, context, runId: runId!, added, updated, deleted, conflicts });
      } catch (error) {
        warn({ reason: 'refreshed_listener_failed', said: messageOf(error) });
      }
    }
  }

  /** The `failed` event is only for copies. */
  async onFailed(): Promise<void> {}
}

export async function refresh(call: RefreshCall): Promise<RefreshResult> {
  try {
    const task = new RefreshTask(call);
    const { result, runId, replayed } = await new Runner(task).run();
    const refreshed = { ...result, runId: runId!, replayed };
    const areLeft = result.warnings.some(({ facts }) => facts?.reason === task.cleanUpWarning.reason);
    if (!replayed && !areLeft) deletedFilesOf.set(refreshed, task.deletedFiles);
    return refreshed;
  } catch (error) {
    const facts = isCloneError(error) && inWordsOf('refresh', error.facts);
    throw facts ? failure(facts, error.cause) : error;
  }
}
