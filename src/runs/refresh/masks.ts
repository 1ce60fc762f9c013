import type { ModelClass } from '../../db/sequelize/metadata';
import type { Context } from '../../engine/plan/context';
import { columnNamed } from '../tracking/columns';

/** Whether the source is an archive that has masks in place of the attribute's values. */
export function isMasked({ source, plan }: Context, model: ModelClass, name: string | undefined): boolean {
  const table = plan.findRows(model)?.table;
  const column = table && columnNamed(model, table, name);
  return !!column && source.isMasked?.(table, column) === true;
}
