import type { Model, ModelStatic } from 'sequelize';
import type { Cloner, ModelDescription } from '../index';
import { isCloneError } from '../support/errors';

/** Returns `undefined` if the rules are invalid. The copy that needs them reports the error. */
export function descriptionOf(cloner: Cloner, model: ModelStatic<Model>): ModelDescription | undefined {
  try {
    return cloner.describe(model);
  } catch (error) {
    if (isCloneError(error)) return undefined;
    throw error;
  }
}

/** Whether the rules allow copying; `undefined` without rules. Invalid rules give true, so they get reported. */
export function declarationOf(cloner: Cloner, model: ModelStatic<Model>): boolean | undefined {
  return (descriptionOf(cloner, model) ?? { cloneable: true }).cloneable;
}
