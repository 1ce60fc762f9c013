import type {
  FindOptions,
  Model,
  ModelAttributeColumnOptions,
  ModelStatic,
  ProjectionAlias,
  Sequelize,
} from 'sequelize';
import { dialectNamed } from '../dialects';
import { qualified, type TableName } from '../dialects/schema';

/** This folder is the only one that knows Sequelize's undocumented parts of models and associations. */
export type ModelClass = ModelStatic<Model>;

export interface Attribute extends Omit<ModelAttributeColumnOptions, 'type'> {
  fieldName: string;
  field: string;
  type: string | { key: string; stringify?(value: unknown, options: object): unknown };
}

export interface DataType {
  key: string;
  options?: { length?: unknown; unsigned?: boolean; scale?: number };
  values?: string[];
  /** The type of an array's elements. */
  type?: DataType;
}

export const dataTypeOf = ({ type }: ModelAttributeColumnOptions) => type as unknown as DataType;

interface Internals {
  rawAttributes?: Record<string, Attribute>;
  scoped?: boolean;
  _scope?: FindOptions;
  _timestampAttributes: { createdAt?: string; updatedAt?: string; deletedAt?: string };
  _versionAttribute?: string;
  _defaultValues: Record<string, () => unknown>;
}

const internals = (model: ModelClass) => model as unknown as Internals;

/** Checks the shape instead of using `instanceof`, because a linked install has two copies of Sequelize. */
export function isModelClass(value: unknown): value is ModelClass {
  return typeof value === 'function' && 'rawAttributes' in value && 'sequelize' in value;
}

export function isRecord(value: unknown): value is Model {
  return typeof value === 'object' && value !== null && 'dataValues' in value && isModelClass(value.constructor);
}

/** Strips the subclasses that `scope()` creates. A subclass from `schema()` is kept, because it names another table. */
export function unscoped(model: ModelClass): ModelClass {
  let base = model;
  while (Object.hasOwn(base, 'scoped') && !Object.hasOwn(base, 'rawAttributes')) base = Object.getPrototypeOf(base);
  return base;
}

export function classOf(record: Model): ModelClass {
  return unscoped(record.constructor as ModelClass);
}

/** The class and its ancestors, nearest first. */
export function ancestry(model: object): ModelClass[] {
  const chain: ModelClass[] = [];
  for (let link = model; typeof link === 'function'; link = Object.getPrototypeOf(link)) chain.push(link as ModelClass);
  return chain;
}

export function descendsFrom(model: ModelClass, ancestor: ModelClass): boolean {
  return model === ancestor || model.prototype instanceof ancestor;
}

export function attributesOf(model: ModelClass): Record<string, Attribute> {
  return internals(model).rawAttributes ?? {};
}

export function attributeOf(model: ModelClass, name: string): Attribute | undefined {
  const attributes = attributesOf(model);
  return Object.hasOwn(attributes, name) ? attributes[name] : undefined;
}

export function typeKey(attribute: Attribute | undefined): string | undefined {
  return typeof attribute?.type === 'object' ? attribute.type.key : undefined;
}

export function storedAttributes(model: ModelClass): Attribute[] {
  return Object.values(attributesOf(model)).filter((attribute) => typeKey(attribute) !== 'VIRTUAL');
}

export function storedNames(model: ModelClass): string[] {
  return storedAttributes(model).map(({ fieldName }) => fieldName);
}

export const dialectOf = (sequelize: Sequelize) => dialectNamed(sequelize.getDialect());

export function tableNameOf(model: ModelClass): TableName {
  const name = model.getTableName();
  const sequelize = model.sequelize as Sequelize & { options: { quoteIdentifiers?: boolean } };
  if (sequelize.getDialect() === 'postgres') {
    const fold = (part: string) => (sequelize.options.quoteIdentifiers === false ? part.toLowerCase() : part);
    return typeof name === 'string' ? { name: fold(name) } : { schema: fold(name.schema), name: fold(name.tableName) };
  }
  if (typeof name === 'string') return { name };
  // SQLite and the mysql dialect have no schemas: Sequelize puts the schema into the table's name.
  if (sequelize.getDialect() === 'mariadb') return { schema: name.schema, name: name.tableName };
  return { name: `${name.schema}${name.delimiter || '.'}${name.tableName}` };
}

/** Equal for the models of one table. */
export function tableKey(model: ModelClass): string {
  return qualified(tableNameOf(model));
}

/** Whether `Model.schema()` has moved the class to another table than that of the model registered under its name. */
export function isDisplaced(model: ModelClass): boolean {
  return tableKey(model.sequelize!.models[model.name] ?? model) !== tableKey(model);
}

export function managedAttributes(model: ModelClass) {
  const { _timestampAttributes, _versionAttribute } = internals(model);
  return { ..._timestampAttributes, version: _versionAttribute };
}

/** The function that generates an attribute's default value, if it has one. */
export function defaultMaker(model: ModelClass, attribute: string): (() => unknown) | undefined {
  const makers = internals(model)._defaultValues;
  return Object.hasOwn(makers, attribute) ? makers[attribute] : undefined;
}

/** The instance methods of a model, which include those that the application has added. */
export function methodsOf(model: ModelClass): Record<string, ((...args: unknown[]) => unknown) | undefined> {
  return model.prototype as unknown as ReturnType<typeof methodsOf>;
}

/** An attribute's validators by name, without the one that Sequelize gives to every ENUM. */
export function ownValidators(attribute: Pick<Attribute, 'validate'> | undefined): [string, unknown][] {
  return Object.entries(attribute?.validate ?? {}).filter(([name]) => name !== '_checkEnum');
}

export function hasAccessors(model: ModelClass, attribute: string): boolean {
  const { _customGetters: getters, _customSetters: setters } = model.prototype as unknown as Record<string, object>;
  return Object.hasOwn(getters, attribute) && Object.hasOwn(setters, attribute);
}

/** Whether the model, or its Sequelize instance, has a hook of one of these kinds. */
export function hasHooks(model: ModelClass, kinds: readonly string[]): boolean {
  const owners = [model, model.sequelize] as unknown as { hasHook(kind: string): boolean }[];
  return owners.some((owner) => kinds.some((kind) => owner.hasHook(kind)));
}

/** The values that `changed()` and `previous()` compare with. A value also written here counts as unchanged. */
export function previousValues(record: Model): Record<string, unknown> {
  return (record as unknown as { _previousDataValues: Record<string, unknown> })._previousDataValues;
}

export function setValues(record: Model, values: Record<string, unknown>, previous: Record<string, unknown>): void {
  record.dataValues = values;
  (record as unknown as { _previousDataValues: unknown })._previousDataValues = previous;
}

/** The default scope, or the one that the model was given with `scope()`. */
export function scopeOf(model: ModelClass): FindOptions {
  return internals(model)._scope ?? {};
}

/** A scope that was asked for by name, as in `hasMany(Lesson.scope('live'))`. */
export function explicitScope(model: ModelClass): FindOptions {
  return unscoped(model) === model ? {} : scopeOf(model);
}

/** What a plain `findAll` selects. */
export function scopedAttributes(model: ModelClass): (string | ProjectionAlias)[] {
  const { attributes } = scopeOf(model);
  if (Array.isArray(attributes)) return attributes;
  const kept = Object.keys(attributesOf(model)).filter((name) => !attributes?.exclude?.includes(name));
  return [...kept, ...(attributes?.include ?? [])];
}

/** The stored attributes that a plain `findAll` selects, plus the primary key. */
export function visibleAttributes(model: ModelClass): Attribute[] {
  const selected = new Set(scopedAttributes(model));
  return storedAttributes(model).filter(({ fieldName, primaryKey }) => primaryKey || selected.has(fieldName));
}

/** Whether a name in a rule is a path into a JSON value. An attribute's own name may hold a dot. */
export function isPath(model: ModelClass, name: string): boolean {
  return /[.[]/.test(name) && !Object.hasOwn(attributesOf(model), name);
}
