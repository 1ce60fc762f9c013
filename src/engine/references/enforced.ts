import type { Constraint, ConstraintEnd } from '../../db/dialects/constraints';
import { type ModelClass, tableNameOf } from '../../db/sequelize/metadata';
import type { Session } from '../../db/sessions/session';
import { PLAIN_KEY } from './declared';
import { modelOfTable } from './table-models';
import type { KeyEnd, ReferenceEdge } from './types';

function endOf({ dialect }: Session, models: readonly ModelClass[], end: ConstraintEnd): KeyEnd {
  const { schema, table, inDefaultSchema, columns } = end;
  const model = modelOfTable(dialect, models, end);
  if (model) return { table: tableNameOf(model), model, columns };
  return { table: inDefaultSchema ? { name: table } : { schema, name: table }, columns };
}

/** The edge for a constraint of the database. Each end has its model, if one of these is for its table. */
export function edgeOf(session: Session, models: readonly ModelClass[], constraint: Constraint): ReferenceEdge {
  const { from, to, onDelete, parts } = constraint;
  return { ...PLAIN_KEY, from: endOf(session, models, from), to: endOf(session, models, to), onDelete, parts };
}
