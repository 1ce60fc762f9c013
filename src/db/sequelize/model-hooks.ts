import type { Model } from 'sequelize';
import { methodsOf, type ModelClass } from './metadata';

interface HookOwner {
  options: { hooks?: Record<string, unknown[]> };
  runHooks(name: string, ...args: unknown[]): Promise<void>;
}

export function runModelHook(model: ModelClass, name: string, record: Model, options: object): Promise<void> {
  return (model as unknown as HookOwner).runHooks(name, record, options);
}

/** The source text of the model's `onCloning` and `onCloned` methods and, optionally, of its Sequelize hooks. */
export function codeOfHooks(model: ModelClass, withModelHooks = false): string[] {
  const { onCloning, onCloned } = methodsOf(model);
  const { hooks = {} } = (model as unknown as HookOwner).options;
  const own = ['beforeValidate', 'afterValidate', 'beforeCreate', 'afterCreate'].flatMap((name) => hooks[name] ?? []);
  // A hook that was given a name is stored as `{ name, fn }`.
  const functions = withModelHooks ? own.map((hook) => (hook as { fn?: unknown }).fn ?? hook) : [];
  return [onCloning, onCloned, ...functions].filter(Boolean).map(String);
}
