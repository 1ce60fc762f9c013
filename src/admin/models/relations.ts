import { type Model, type ModelStatic, Op, type WhereOptions } from 'sequelize';
import { type Association, associationsOf, pointersByTable } from '../../model/associations';
import { managedAttributes, scopeOf, tableKey } from '../../model/metadata';
import { subquery } from '../../model/sql';

/** Where a foreign key points. */
export interface Reference {
  model: string;
  attribute: string;
  /** The name of the relation, or else of the foreign key without its "Id". */
  label: string;
}

/** By attribute. A polymorphic key has none: which model it points to differs from row to row. */
export function referencesOf(model: ModelStatic<Model>): Map<string, Reference> {
  const all = pointersByTable(Object.values(model.sequelize!.models)).get(tableKey(model)) ?? [];
  const parents = [...associationsOf(model).values()].filter(({ kind }) => kind === 'belongsTo');
  const references = new Map<string, Reference>();
  for (const name of new Set(all.map(({ from }) => from.key))) {
    const pointers = all.filter(({ from }) => from.key === name);
    if (new Set(pointers.map(({ to }) => tableKey(to.model))).size !== 1) continue;
    const own = parents.find(({ source }) => source.key === name);
    const to = own?.target ?? pointers.find(({ scope }) => !scope)?.to;
    const label = own?.name ?? name.replace(/(?<=.)(_id|Id|ID)$/, '');
    if (to) references.set(name, { model: to.model.name, attribute: to.key, label });
  }
  return references;
}

/** The pivot rows of one record in a belongsToMany. */
export function pivotWhere({ source, through }: Association, record: Model): Record<string, unknown> {
  return { ...through!.scope, [through!.key]: record.getDataValue(source.key) };
}

function linkedKeys(association: Association, record: Model) {
  const { declared: pivot, otherKey } = association.through!;
  const { deletedAt } = managedAttributes(pivot);
  const live = deletedAt ? { [deletedAt]: pivot.getAttributes()[deletedAt].defaultValue ?? null } : {};
  return subquery(pivot, otherKey, { [Op.and]: [scopeOf(pivot).where ?? {}, live, pivotWhere(association, record)] });
}

/** The rows of the target's table that are joined to a record, whichever of them the association would show. */
export function joinedWhere(association: Association, record: Model): WhereOptions {
  const { source, target, through } = association;
  const key: unknown = record.getDataValue(source.key);
  if (key == null) return { [target.key]: { [Op.in]: [] } };
  return { [target.key]: through ? { [Op.in]: linkedKeys(association, record) } : key } as WhereOptions;
}

/** What the association asks of its target's rows. */
export function targetFilter({ scope, targetWhere }: Association): WhereOptions {
  return { [Op.and]: [scope ?? {}, targetWhere ?? {}] } as WhereOptions;
}

/** Picks a record's rows of a hasOne, hasMany or belongsToMany out of the target's table. */
export function relatedWhere(association: Association, record: Model): WhereOptions {
  return { [Op.and]: [targetFilter(association), joinedWhere(association, record)] };
}
