import type { Association } from '../../db/sequelize/associations';
import { associationByKey } from '../../rules/by-key';
import { isCloneError } from '../../support/errors';
import type { Inventory } from '../audit/inventory';
import type { Planning } from './data';
import { modelOf } from './own-rows';

/** The relations that the run's rules defined by key. The undo has no call to take them from, and maybe no rules. */
export function relationsOfRun(planning: Planning, { relations = [] }: Inventory): Association[] {
  return relations.flatMap(({ model, name, key }) => {
    const owner = modelOf(planning, { model });
    try {
      return owner ? associationByKey(owner, name, key) : [];
    } catch (error) {
      if (!isCloneError(error)) throw error;
      const problem = `Rows were not looked for by a relation that the copy had: ${error.message}`;
      planning.notices.warn({ reason: 'ignored_rule', problem, model });
      return [];
    }
  });
}
