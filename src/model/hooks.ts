import type { Model } from 'sequelize';
import type { ModelClass } from './metadata';

interface HookOwner {
  options: { hooks?: Record<string, unknown[]> };
  runHooks(name: string, ...args: unknown[]): Promise<void>;
}

/** Whether the model, or its Sequelize instance, has a hook of that name. */
export function hasModelHook(model: ModelClass, name: string): boolean {
  const owners = [model, model.sequelize] as unknown as HookOwner[];
  return owners.some(({ options }) => Boolean(options.hooks?.[name]?.length));
}

export function runModelHook(model: ModelClass, name: string, record: Model, options: object): Promise<void> {
  return (model as unknown as HookOwner).runHooks(name, record, options);
}
