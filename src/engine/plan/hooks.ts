import { hasHooks, type ModelClass } from '../../db/sequelize/metadata';
import { runModelHook } from '../../db/sequelize/model-hooks';
import type { TransactionScope } from '../../db/sessions/transaction-scope';
import type { Hook, ResolvedRules } from '../../rules/resolved';
import type { CloneEvent } from '../../rules/types';
import { entry } from '../../support/collections';
import { throwIfAborted } from '../../support/errors';
import { untilAborted } from '../../support/pace';
import type { RowSet } from './data/row-set';
import type { Request } from './request';

/** The hooks that Sequelize's `create` runs before validation (`first`), and between validation and the INSERT. */
const MODEL_HOOKS = { first: ['beforeValidate'], second: ['afterValidate', 'beforeCreate'] };

/** A cancelled copy waits this long for a hook. One that takes longer may be waiting for the copy's own locks. */
const HOOK_GRACE_MS = 1000;

/** The application's code that a copy runs: hooks, listeners, and the functions in rules. */
export class Hooks {
  private readonly before = new Map<ResolvedRules, Hook[][]>();
  private readonly after = new Map<ResolvedRules, Hook[]>();
  /** The row sets whose pre-write hooks have run. No hook can correct their values any more. */
  readonly finished = new Set<RowSet>();
  /** True once any row has been passed to a pre-write hook. */
  haveRun = false;

  constructor(
    private readonly request: Request,
    private readonly scope: TransactionScope,
    private readonly targetModel: (model: ModelClass) => ModelClass,
    private readonly copyFinder: (index: number) => CloneEvent['copyOf'],
  ) {}

  /** Runs application code inside the transaction's scope, so that a nested copy joins this transaction. */
  enter<T>(work: () => Promise<T>): Promise<T> {
    return untilAborted(this.scope.enter(work), this.request.options.signal, HOOK_GRACE_MS);
  }

  /** Call it before each row, so that no further hook starts for a copy that was cancelled. */
  throwIfCancelled(): void {
    throwIfAborted(this.request.options.signal);
  }

  event(isChild: boolean, index = 0): CloneEvent {
    const { context, actor } = this.request.options;
    return { isChild, index, context, actor, transaction: this.scope.transaction, copyOf: this.copyFinder(index) };
  }

  /** The hooks that run before a row is written, grouped in rounds. Validators run after the first round. */
  roundsBefore(rules: ResolvedRules): Hook[][] {
    return entry(this.before, rules, () => {
      const { model, onCloning } = rules;
      const first = [
        ...onCloning,
        ...this.request.listeners('cloning', model),
        ...this.ofModel(model, MODEL_HOOKS.first),
      ];
      const second = this.ofModel(model, MODEL_HOOKS.second);
      return second.length > 0 ? [first, second] : [first];
    });
  }

  hasBefore(rules: ResolvedRules): boolean {
    const rounds = this.roundsBefore(rules);
    return rounds.length > 1 || rounds[0].length > 0;
  }

  /** Whether the row's pre-write hooks have yet to run, and so may still change its values. */
  areAhead(rows: RowSet, row: number): boolean {
    return this.hasBefore(rows.visits[row].rules) && !this.finished.has(rows);
  }

  /** The hooks that run after a row is written. */
  stepsAfter(rules: ResolvedRules): Hook[] {
    const { model, onCloned } = rules;
    return entry(this.after, rules, () => [
      ...this.ofModel(model, ['afterCreate']),
      ...onCloned,
      ...this.request.listeners('cloned', model),
    ]);
  }

  /** The model's Sequelize hooks with these names. The list is empty unless the call sets `hooks`. */
  private ofModel(sourceModel: ModelClass, names: readonly string[]): Hook[] {
    const { hooks, validate = true } = this.request.options;
    const model = this.targetModel(sourceModel);
    const fields = Object.keys(model.getAttributes());
    return (hooks ? names.filter((name) => hasHooks(model, [name])) : []).map(
      (name) =>
        (clone, _source, { transaction }) =>
          runModelHook(model, name, clone, { transaction, hooks, validate, fields: [...fields] }),
    );
  }
}

/** Lets callers skip `await` for a synchronous hook, where awaiting would cost more than the hook itself. */
export function isPromise(value: unknown): boolean {
  return typeof (value as PromiseLike<unknown> | null)?.then === 'function';
}
