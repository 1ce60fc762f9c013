import type { Model, ModelStatic } from 'sequelize';
import { isCloneError } from '../support/errors';
import type { Cloner, ModelDescription } from '../index';

/** `undefined` where the rules are faulty. The copy that needs them reports that. */
export function descriptionOf(cloner: Cloner, model: ModelStatic<Model>): ModelDescription | undefined {
  try {
    return cloner.describe(model);
  } catch (error) {
    if (isCloneError(error)) return undefined;
    throw error;
  }
}

/** Whether the model's rules let it be copied; `undefined` if it has none. Faulty ones count, so that they are reported. */
export function declarationOf(cloner: Cloner, model: ModelStatic<Model>): boolean | undefined {
  return (descriptionOf(cloner, model) ?? { cloneable: true }).cloneable;
}
