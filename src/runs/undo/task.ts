import { digestScope } from '../../db/sequelize/scope-digest';
import { pick } from '../../engine/cells/distinct';
import type { NewFiles } from '../../engine/file-journal/new-files';
import { failure, isCloneError, messageOf } from '../../support/errors';
import { inWordsOf, type WarningFacts } from '../../support/notices';
import { type Asked, plainActor, toRun } from '../audit/entry';
import type { Run } from '../audit/types';
import { forgetKeys, forgetSources, isUndoneBy, markUndone } from '../audit/undone';
import { describeOptions } from '../copy/logged-options';
import { withSearchPath } from '../copy/search-path';
import { Runner } from '../runner/runner';
import type { Databases } from '../runner/sessions';
import type { AttemptContext, Task, Written } from '../runner/task';
import { deleteTracks, headsOfRun } from '../tracking/store';
import { adjust } from './adjust';
import { entryToUndo, lookAtRun, type UndoCall } from './call';
import { sizeOf } from './data';
import { deleteRows } from './delete';
import { planUndo, summaryOf } from './plan';
import type { UndoOptions, UndoResult } from './types';

/** An undo as a run. It has an entry of its own in the log, which names the run that it undoes. */
export class UndoTask implements Task<UndoResult> {
  readonly databases: Databases;
  readonly options: UndoOptions;
  readonly model: string;
  readonly isWatched = true;
  readonly isolation: Task<UndoResult>['isolation'];
  readonly cleanUpWarning = { reason: 'files_left' } as const;
  /** The run as this undo left it. */
  private undone?: Run;
  private files?: NewFiles;

  constructor(
    private readonly call: UndoCall,
    private readonly records: Asked['records'],
  ) {
    this.databases = call;
    this.options = call.options;
    this.model = records[0].model;
    // The undo must see rows added before it took its locks. InnoDB's locking reads do, and lock the gaps too.
    this.isolation = call.target.dialect.locksSource ? undefined : 'READ COMMITTED';
  }

  asked(): Asked {
    const { actor } = this.options;
    const scope = digestScope(this.call.settings.sequelize.models, this.options.scope);
    return { actor, scope, undoes: this.call.runId, records: this.records, options: describeOptions(this.options) };
  }

  async perform({ sessions: { source: session }, files, progress }: AttemptContext): Promise<Written<UndoResult>> {
    const { call } = this;
    const { actor } = this.options;
    session.locking = session.dialect.locksSource;
    const entry = await entryToUndo(session, call.runId, 'update');
    if (entry.undone) return { result: nothingUndone(), keys: [], isCommitted: async () => true, details: () => ({}) };

    const plan = await planUndo(call, session, entry, true);
    plan.notices.throwIfBlocked();
    const result: UndoResult = { ...summaryOf(plan), replayed: false };
    const size = plan.groups.reduce((sum, rows) => sum + sizeOf(rows), 0);
    progress.expect(size, 0);
    await session.dialect.expect?.(session, size);
    progress.enter('rows');
    await withSearchPath(session, plan.searchPath, async () => {
      await deleteRows(session, plan, (count) => progress.add('rows', count));
      await adjust(session, plan.adjusting);
    });

    const at = new Date();
    const markedEntry = await markUndone(session, entry.id, files.token, at, this.asked());
    this.files = files;
    await files.removeLater(session, plan.removals, markedEntry);
    for (const { made, places } of plan.groups) {
      if (made.isModelKey) await forgetSources(session, entry, made.table, pick(made.keys, places));
    }
    await forgetKeys(session, entry.id);
    await deleteTracks(session, await headsOfRun(session, entry, true));

    this.undone = toRun({ ...entry, undone: { at: +at, by: actor ? plainActor(actor) : null } });
    return {
      result,
      keys: [],
      isCommitted: (other) => isUndoneBy(other, entry.id, files.token),
      details: () => ({
        records: entry.details.records.map((record, i) => ({ ...record, counts: i === 0 ? result.counts : {} })),
        adjusts: result.adjusts,
        fileCount: result.files.length,
        bytes: result.files.reduce((sum, { size }) => sum + size, 0),
      }),
    };
  }

  async replay(): Promise<UndoResult> {
    return nothingUndone();
  }

  async onCommitted(result: UndoResult, _runId: unknown, warn: (facts: WarningFacts) => void): Promise<void> {
    if (result.replayed || !this.undone) return;
    const spared = new Set(this.files?.spared);
    if (spared.size > 0) {
      result.files = result.files.filter(({ key }) => !spared.has(key));
      warn({ reason: 'files_spared', count: spared.size });
    }
    const { sequelize, events } = this.call.settings;
    const { actor, context } = this.options;
    const listeners = events.snapshot();
    const models = this.records.flatMap(({ model }) => sequelize.models[model] ?? []);
    for (const listener of new Set(models.flatMap((model) => listeners('undone', model)))) {
      try {
        await listener(this.undone, { actor, context, runId: this.call.runId });
      } catch (error) {
        warn({ reason: 'undone_listener_failed', said: messageOf(error) });
      }
    }
  }

  /** The `failed` event is only for copies. */
  async onFailed(): Promise<void> {}
}

const nothingUndone = (): UndoResult => ({ counts: {}, adjusts: {}, files: [], warnings: [], replayed: true });

export async function undo(call: UndoCall): Promise<UndoResult> {
  try {
    const entry = await lookAtRun(call);
    if (entry.undone) return nothingUndone();
    return (await new Runner(new UndoTask(call, entry.details.records)).run()).result;
  } catch (error) {
    const facts = isCloneError(error) && inWordsOf('undo', error.facts);
    throw facts ? failure(facts, error.cause) : error;
  }
}
