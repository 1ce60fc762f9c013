import { type Model, type ModelStatic, Op, type WhereOptions } from 'sequelize';
import { scopeOf } from './scope';

/** The parts of a Sequelize association that its types leave out. */
export interface Association {
  associationType: 'HasOne' | 'HasMany' | 'BelongsTo' | 'BelongsToMany';
  as: string;
  source: ModelStatic<Model>;
  target: ModelStatic<Model>;
  foreignKey: string;
  otherKey: string;
  sourceKey: string;
  sourceKeyAttribute?: string;
  targetKey: string;
  scope?: Record<string, unknown>;
  through: { model: ModelStatic<Model>; scope?: Record<string, unknown> };
  options: { onDelete?: string; useHooks?: boolean; constraints?: boolean };
}

/** Where a foreign key points. */
export interface Reference {
  model: string;
  attribute: string;
  /** The name of the relation, or else of the foreign key without its "Id". */
  label: string;
}

export function associationsOf(model: ModelStatic<Model>): Association[] {
  return Object.values(model.associations) as unknown as Association[];
}

function sourceKeyOf(association: Association): string {
  return association.sourceKeyAttribute ?? association.sourceKey;
}

/** The places that an association, declared on either side, says this attribute points to. */
function pointersOf(model: ModelStatic<Model>, name: string): (Reference & { scoped: boolean })[] {
  const label = name.replace(/(?<=.)(_id|Id|ID)$/, '');
  const own = associationsOf(model)
    .filter((association) => association.associationType === 'BelongsTo' && association.foreignKey === name)
    .map(({ target, targetKey, as }) => ({ model: target.name, attribute: targetKey, label: as, scoped: false }));
  const others = Object.values(model.sequelize!.models)
    .flatMap(associationsOf)
    .flatMap((association) => {
      const { associationType: type, source, target, through, foreignKey, otherKey, targetKey, scope } = association;
      const pivot = type === 'BelongsToMany';
      if (type === 'BelongsTo' || (pivot ? through.model : target).name !== model.name) return [];
      if (pivot && otherKey === name) return [{ model: target.name, attribute: targetKey, label, scoped: false }];
      const scoped = Boolean(pivot ? through.scope : scope);
      return foreignKey === name ? [{ model: source.name, attribute: sourceKeyOf(association), label, scoped }] : [];
    });
  return [...own, ...others];
}

/** Nothing for a polymorphic key: which model it points to differs from row to row. */
export function referenceOf(model: ModelStatic<Model>, name: string): Reference | undefined {
  const pointers = pointersOf(model, name);
  const tableOf = (pointer: Reference) => model.sequelize!.models[pointer.model]?.tableName;
  if (new Set(pointers.map(tableOf)).size !== 1 || pointers.every((pointer) => pointer.scoped)) return undefined;
  return pointers.find((pointer) => !pointer.scoped);
}

/** The pivot rows of one record in a belongsToMany. */
export function pivotWhere(association: Association, record: Model): Record<string, unknown> {
  return { ...association.through.scope, [association.foreignKey]: record.getDataValue(sourceKeyOf(association)) };
}

function linkedKeys(association: Association, record: Model) {
  const pivot = association.through.model;
  const sequelize = pivot.sequelize!;
  const { deletedAt } = (pivot as unknown as { _timestampAttributes: { deletedAt?: string } })._timestampAttributes;
  const live = deletedAt ? { [deletedAt]: pivot.getAttributes()[deletedAt].defaultValue ?? null } : {};
  const where = { [Op.and]: [scopeOf(pivot).where ?? {}, live, pivotWhere(association, record)] };
  const { Utils } = sequelize.Sequelize as unknown as typeof import('sequelize');
  const options = { attributes: [pivot.getAttributes()[association.otherKey].field], where, tableAs: pivot.name };
  const generator = sequelize.getQueryInterface().queryGenerator as { selectQuery(...parts: unknown[]): string };
  const mapped = Utils.mapOptionFieldNames(Utils.cloneDeep(options) as never, pivot);
  return sequelize.literal(`(${generator.selectQuery(pivot.getTableName(), mapped, pivot).replace(/;$/, '')})`);
}

/** Picks a record's rows of a hasOne, hasMany or belongsToMany out of the target's table. */
export function relatedWhere(association: Association, record: Model): WhereOptions {
  const key: unknown = record.getDataValue(sourceKeyOf(association));
  if (key == null) return { [association.target.primaryKeyAttribute]: { [Op.in]: [] } };
  const match =
    association.associationType === 'BelongsToMany'
      ? { [association.targetKey]: { [Op.in]: linkedKeys(association, record) } }
      : { [association.foreignKey]: key };
  return { [Op.and]: [association.scope ?? {}, match] } as WhereOptions;
}
