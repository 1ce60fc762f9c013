import type { Constraint, ConstraintEnd, OnDelete } from '../../db/dialects/constraints';
import type { TableOutline } from '../../db/dialects/outline';
import { type ModelClass, storedAttributes } from '../../db/sequelize/metadata';
import type { Session } from '../../db/sessions/session';
import { chunks } from '../../support/collections';
import { endName, nameOf } from './tables';
import type { Modelled, Warn } from './types';

const TABLES_PER_QUERY = 500;

/** A foreign key of one column, between two models. */
export interface ForeignKey {
  child: Modelled;
  /** As the child's table spells it. */
  column: string;
  attribute: string;
  parent: ModelClass;
  parentKey: string;
  onDelete: OnDelete;
  /** A parent has at most one such child. */
  isUnique: boolean;
}

export async function readConstraints(session: Session, tables: TableOutline[]): Promise<Map<string, Constraint[]>> {
  const found = new Map<string, Constraint[]>();
  for (const batch of chunks(tables, TABLES_PER_QUERY)) {
    const lists = await session.dialect.introspector.constraints(session, 'from', batch.map(nameOf));
    batch.forEach(({ id }, at) => found.set(id, lists[at]));
  }
  return found;
}

/** A constraint may spell a column in another case than its table does. */
function attributeFor(model: ModelClass, column: string) {
  const attributes = storedAttributes(model);
  return (
    attributes.find(({ field }) => field === column) ??
    attributes.find(({ field }) => field.toLowerCase() === column.toLowerCase())
  );
}

function toKey(child: Modelled, { from, to, onDelete }: Constraint, parent?: ModelClass): ForeignKey | string {
  if (from.columns.length > 1) return "Sequelize's associations have only one column";
  if (!parent) return 'that table has no model';
  const [own, other] = [attributeFor(child.model, from.columns[0]), attributeFor(parent, to.columns[0])];
  if (!own || !other) return `${(own ? parent : child.model).name} has no attribute for its column`;
  const isUnique = child.table.uniques.some(({ columns }) => columns.length === 1 && columns[0] === own.field);
  return { child, column: own.field, attribute: own.fieldName, parent, parentKey: other.fieldName, onDelete, isUnique };
}

/** The table's keys that an association can represent, in the order of their columns. */
export function keysOf(
  child: Modelled,
  constraints: Constraint[],
  modelAt: (end: ConstraintEnd) => ModelClass | undefined,
  warn: (...warning: [parent: ModelClass | undefined, ...Parameters<Warn>]) => void,
): ForeignKey[] {
  // A table can have the same constraint several times, under different names.
  const distinct = new Map(constraints.map((each) => [JSON.stringify([each.from.columns, each.to]), each]));
  const keys = [...distinct.values()].flatMap((constraint) => {
    const parent = modelAt(constraint.to);
    const key = toKey(child, constraint, parent);
    if (typeof key !== 'string') return key;
    const problem = `references "${endName(constraint.to)}", but has no association, because ${key}`;
    warn(parent, 'key_skipped', child.table, constraint.from.columns, problem);
    return [];
  });
  const place = ({ column }: ForeignKey) => child.table.columns.findIndex(({ name }) => name === column);
  return keys.sort((a, b) => place(a) - place(b) || (a.parent.name < b.parent.name ? -1 : 1));
}
