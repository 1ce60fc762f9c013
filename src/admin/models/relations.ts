import { type Model, type ModelStatic, Op, type WhereOptions } from 'sequelize';
import { type Association, associationsOf } from '../../db/sequelize/associations';
import { attributeOf, dialectOf, managedAttributes, scopeOf, tableKey, typeKey } from '../../db/sequelize/metadata';
import { subquery } from '../../db/sequelize/sql';
import { allOf } from '../../db/sequelize/where';
import type { Cloner } from '../../index';
import { groupBy } from '../../support/collections';
import { withoutId } from './labels';

/** The target of a foreign key. */
export interface KeyTarget {
  model: string;
  attribute: string;
  /** The name of the relation, or else of the foreign key without its "Id". */
  label: string;
}

/** The target of each foreign key, by attribute. Polymorphic keys are left out, since their target varies by row. */
export function referencesOf(
  graph: ReturnType<Cloner['modelGraph']>,
  model: ModelStatic<Model>,
): Map<string, KeyTarget> {
  const parents = [...associationsOf(model).values()].filter(({ kind }) => kind === 'belongsTo');
  const references = new Map<string, KeyTarget>();
  for (const [name, edges] of groupBy(graph.fromAttributes(model), ({ from }) => from.key)) {
    if (new Set(edges.map(({ to }) => tableKey(to.model))).size !== 1) continue;
    const own = parents.find(({ source }) => source.key === name);
    const to = own?.target ?? edges.flatMap(({ declaredBy }) => declaredBy).find(({ scope }) => !scope)?.to;
    const label = own?.name ?? withoutId(name);
    if (to) references.set(name, { model: to.model.name, attribute: to.key, label });
  }
  return references;
}

/** The belongsToMany relations whose pivot is this model. */
export function relationsThrough(pivot: ModelStatic<Model>): Association[] {
  return Object.values(pivot.sequelize!.models)
    .flatMap((model) => [...associationsOf(model).values()])
    .filter(({ through }) => through?.model.name === pivot.name);
}

/** The foreign keys by which a model's rows join other records: a pivot's two, or a primary key made of several. */
export function joiningAttributes(model: ModelStatic<Model>, references: Map<string, KeyTarget>): string[] {
  const keys = model.primaryKeyAttributes;
  if (keys.length > 1 && keys.every((name) => references.has(name))) return [...keys];
  if (references.size === 0) return [];
  return relationsThrough(model).flatMap(({ through }) => [through!.key, through!.otherKey]);
}

const UUID = /^[\da-f]{8}(-[\da-f]{4}){3}-[\da-f]{12}$/i;

function keyKind(model: ModelStatic<Model>, attribute: string): 'text' | 'integer' | 'uuid' | undefined {
  const type = typeKey(attributeOf(model, attribute)) ?? '';
  if (/^(STRING|CHAR|TEXT|CITEXT)$/.test(type)) return 'text';
  if (/INT(EGER)?$/.test(type)) return 'integer';
  return type === 'UUID' && dialectOf(model.sequelize!).types.refusesMixedComparison ? 'uuid' : undefined;
}

/**
 * Matches rows whose attribute holds one of these keys, converted to the attribute's type. A polymorphic key may be
 * text while its target is a number: PostgreSQL refuses that comparison, and MySQL treats "1x" as 1.
 */
export function whereKeys(model: ModelStatic<Model>, attribute: string, keys: unknown[]): WhereOptions {
  const kind = keyKind(model, attribute);
  const values = [...new Set(keys)].flatMap((key): unknown[] => {
    if (key == null) return [];
    if (kind === undefined || Buffer.isBuffer(key)) return [key];
    const text = String(key);
    if (kind !== 'integer') return kind === 'text' || UUID.test(text) ? [text] : [];
    if (!/^-?\d+$/.test(text)) return [];
    return [Number.isSafeInteger(Number(text)) ? Number(text) : BigInt(text)];
  });
  return { [attribute]: { [Op.in]: values } };
}

/** The values of a pivot row that links one record in a belongsToMany. */
export function pivotValues({ source, through }: Association, record: Model): Record<string, unknown> {
  return { ...through!.scope, [through!.key]: record.getDataValue(source.key) };
}

function linkedWhere({ source, target, through }: Association, record: Model, pivotScope?: WhereOptions): WhereOptions {
  const { declared: pivot, key, otherKey, scope } = through!;
  const { deletedAt } = managedAttributes(pivot);
  const live = deletedAt ? { [deletedAt]: pivot.getAttributes()[deletedAt].defaultValue ?? null } : {};
  const own = whereKeys(pivot, key, [record.getDataValue(source.key)]);
  const keys = subquery(pivot, otherKey, allOf(scopeOf(pivot).where, pivotScope, live, scope, own));
  const sequelize = pivot.sequelize!;
  if (
    !dialectOf(sequelize).types.refusesMixedComparison ||
    keyKind(pivot, otherKey) === keyKind(target.model, target.key)
  ) {
    return { [target.key]: { [Op.in]: keys } };
  }
  const column = sequelize.col(`${target.model.name}.${target.model.getAttributes()[target.key].field}`);
  const texts = sequelize.literal(`(SELECT CAST(key AS TEXT) FROM ${keys.val} AS keys (key))`);
  return sequelize.where(sequelize.cast(column, 'TEXT'), { [Op.in]: texts });
}

/** Matches all target rows that are joined to a record, without applying `targetFilter`. */
export function joinedWhere(association: Association, record: Model, pivotScope?: WhereOptions): WhereOptions {
  const { source, target, through } = association;
  if (through) return linkedWhere(association, record, pivotScope);
  return whereKeys(target.model, target.key, [record.getDataValue(source.key)]);
}

/** The association's own conditions on its target's rows. */
export function targetFilter({ scope, targetWhere }: Association): WhereOptions {
  return { [Op.and]: [scope ?? {}, targetWhere ?? {}] } as WhereOptions;
}

/** Matches a record's related rows in the target table of a hasOne, hasMany or belongsToMany. */
export function relatedWhere(association: Association, record: Model, pivotScope?: WhereOptions): WhereOptions {
  return { [Op.and]: [targetFilter(association), joinedWhere(association, record, pivotScope)] };
}
