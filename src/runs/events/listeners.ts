import { descendsFrom, isModelClass, type ModelClass, unscoped } from '../../db/sequelize/metadata';
import { entry } from '../../support/collections';
import { invalidRules } from '../../support/errors';
import { suggest } from '../../support/text';
import type { ClonerEvents } from './types';

type Name = keyof ClonerEvents;

export type Listeners = <N extends Name>(event: N, model: ModelClass) => ClonerEvents[N][];

interface Subscription {
  event: Name;
  model?: ModelClass;
  listener: unknown;
}

const NAMES: Name[] = ['cloning', 'cloned', 'committed', 'failed', 'undone', 'refreshed'];

function subscription(event: Name, rest: readonly unknown[]): Subscription {
  if (!NAMES.includes(event)) throw invalidRules(`Unknown event "${String(event)}". ${suggest(String(event), NAMES)}`);
  const [model, listener] = rest.length > 1 ? rest : [undefined, rest[0]];
  if (typeof listener !== 'function' || isModelClass(listener) || !(model === undefined || isModelClass(model))) {
    throw invalidRules(`Listen with on("${event}", listener) or on("${event}", Model, listener).`);
  }
  return { event, model: model && unscoped(model), listener };
}

export class Events {
  private subscriptions: readonly Subscription[] = [];

  add(event: Name, rest: readonly unknown[]): void {
    this.subscriptions = [...this.subscriptions, subscription(event, rest)];
  }

  remove(event: Name, rest: readonly unknown[]): void {
    const { model, listener } = subscription(event, rest);
    this.subscriptions = this.subscriptions.filter(
      (other) => other.event !== event || other.listener !== listener || (model !== undefined && other.model !== model),
    );
  }

  /** Freezes the current listeners, so that all rows of one copy see the same ones. */
  snapshot(): Listeners {
    const { subscriptions } = this;
    const found = new Map<Name, Map<ModelClass, unknown[]>>();
    return (event, model) =>
      entry(
        entry(found, event, () => new Map()),
        model,
        () =>
          subscriptions
            .filter((each) => each.event === event && (!each.model || descendsFrom(model, each.model)))
            .map(({ listener }) => listener),
      ) as never;
  }
}
