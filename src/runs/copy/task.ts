import { digestScope } from '../../db/sequelize/scope-digest';
import type { NamedLock } from '../../db/sessions/locks';
import { Session } from '../../db/sessions/session';
import { pairsOf } from '../../engine/cells/key-table';
import { resultPlaces, rootKey } from '../../engine/plan/request';
import { takeFingerprint } from '../../engine/preview/fingerprint';
import type { Storage } from '../../storage/contract';
import { messageOf } from '../../support/errors';
import type { WarningFacts } from '../../support/notices';
import type { Asked, Entry } from '../audit/entry';
import type { OutcomeEvent } from '../events/types';
import { Runner } from '../runner/runner';
import type { Databases, Sessions } from '../runner/sessions';
import type { AttemptContext, Task, Written } from '../runner/task';
import { argumentsHash } from './arguments';
import type { Call } from './call';
import { carryOut } from './carry-out';
import { commitCheck } from './commit-check';
import { expectedLocks } from './expected-locks';
import { inventoryOf } from './inventory';
import { lookUpIn } from './key-map';
import { describeOptions } from './logged-options';
import { withPlan } from './planning';
import { checkRepeat, checkRepeatOfOpenRun, noteAddition, repeatDetails } from './repeats';
import { detailsOf, loggedParents, type Made, madeBy, replayOf, resultsOf } from './results';
import { writeTracked } from './tracked';
import type { CloneOptions, CloneResult } from './types';

/** The task of a copy: plans it, executes the plan, and notifies each record's listeners of the outcome. */
export class CopyTask implements Task<Made> {
  readonly databases: Databases;
  readonly options: CloneOptions;
  readonly model: string;

  constructor(private readonly call: Call) {
    this.databases = call;
    this.options = call.request.options;
    this.model = call.request.roots[0].model.name;
  }

  get stores(): Storage[] {
    const { toStorage } = this.options;
    return typeof toStorage === 'object' ? [toStorage] : [];
  }

  get comparesRows(): boolean {
    const { read, source, target } = this.call;
    return !read && source === target;
  }

  get isWatched(): boolean {
    const { roots, listeners } = this.call.request;
    return roots.some(({ model }) => listeners('committed', model).length + listeners('failed', model).length > 0);
  }

  get locks(): NamedLock[] {
    return expectedLocks(this.call.request);
  }

  asked(): Asked {
    const { request, settings } = this.call;
    const { actor, scope, idempotencyKey: key } = this.options;
    return {
      actor,
      idempotency:
        key === undefined
          ? undefined
          : { key, argumentsHash: argumentsHash(request), repeat: repeatDetails(this.call) },
      scope: digestScope(settings.sequelize.models, scope),
      records: request.roots.map((root) => ({ model: root.model.name, sourceKey: rootKey(root) })),
      options: describeOptions(this.options),
      ...loggedParents(this.call),
    };
  }

  perform({ sessions, files, progress, signal, lost, runId }: AttemptContext): Promise<Written<Made>> {
    return withPlan(this.call, sessions, { purpose: 'copy', signal, lost }, async (context) => {
      const { plan } = context;
      if (this.options.fingerprint !== undefined && plan.isWhole) await takeFingerprint(context);
      plan.notices.throwIfBlocked();
      const write = (beforeHooks?: () => Promise<void>) => carryOut(context, files, progress, beforeHooks);
      await (this.options.track ? writeTracked(context, runId!, write) : write());

      const made = await madeBy(context, this.call);
      // The caller may change the copy, even its key, before their transaction ends.
      const isAsked =
        this.isWatched || this.call.settings.audit || plan.fileCopies.length > 0 || this.options.dictionary;
      const isCommitted = await commitCheck(context, Boolean(this.call.within.target && isAsked));
      return {
        result: made,
        keys: made.keys,
        isCommitted,
        details: () => detailsOf(context, made),
        inventory: () => inventoryOf(context, this.call.settings, this.options.searchPath),
      };
    });
  }

  admitRepeat(earlier: Entry): void {
    checkRepeatOfOpenRun(this.call, earlier);
  }

  async checkRepeat(earlier: Entry): Promise<void> {
    const [source, target] = [this.call.source, this.call.target].map((database) => new Session(database, null));
    await checkRepeat(this.call, earlier, { source, target });
  }

  replay(entry: Entry, sessions: Sessions): Promise<Made> {
    return replayOf(entry, this.call, sessions);
  }

  publish({ keys }: Made): (() => void) | undefined {
    const { known } = this.call.request;
    if (!known.isGiven || this.call.request.destination.times > 1) return undefined;
    const takeBack = [noteAddition(this.call, keys), known.record(pairsOf(keys))];
    return () => takeBack.forEach((step) => step());
  }

  async onCommitted(
    { clones, keys }: Made,
    runId: string | undefined,
    warn: (facts: WarningFacts) => void,
  ): Promise<void> {
    const { records, request } = this.call;
    const copyFinder = lookUpIn(keys, this.call);
    for (const [place, { root, at, index }] of resultPlaces(request).entries()) {
      const { model } = root;
      for (const listener of request.listeners('committed', model)) {
        try {
          await listener(clones[place], records[at], { ...this.event(runId, copyFinder(index)), index });
        } catch (error) {
          warn({ reason: 'listener_failed', listener: 'committed', said: messageOf(error), model: model.name });
        }
      }
    }
  }

  async onFailed(error: unknown, runId: string | undefined): Promise<void> {
    const { records, request } = this.call;
    for (const [at, { model }] of request.roots.entries()) {
      for (const listener of request.listeners('failed', model)) {
        try {
          await listener(
            error,
            records[at],
            this.event(runId, () => undefined),
          );
        } catch (thrown) {
          process.emitWarning(`A "failed" listener of the cloner failed: ${messageOf(thrown)}`);
        }
      }
    }
  }

  private event(runId: string | undefined, copyOf: OutcomeEvent['copyOf']): OutcomeEvent {
    const { context, actor } = this.options;
    return { isChild: false, index: 0, context, actor, runId, copyOf };
  }
}

export async function duplicate(call: Call): Promise<CloneResult[]> {
  if (call.records.length === 0) return [];
  return resultsOf(await new Runner(new CopyTask(call)).run(), call);
}
