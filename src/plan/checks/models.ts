import type { Context } from '../context';
import type { RowSet } from '../data/row-set';

export function checkAllowedModels({ plan, request }: Context): void {
  const { allowModels } = request.options;
  if (!allowModels) return;
  for (const model of new Set(plan.countsByRoot().flatMap(Object.keys))) {
    if (!allowModels.includes(model)) plan.notices.block({ reason: 'model_not_allowed', model });
  }
}

export function checkTable({ plan }: Context, { target, model }: RowSet): void {
  if (!target.table.transactional) plan.notices.block({ reason: 'no_rollback', model: model.name });
}
