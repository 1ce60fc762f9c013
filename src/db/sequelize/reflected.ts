import type { DataTypes, Model, ModelAttributeColumnOptions, ModelOptions, Sequelize } from 'sequelize';
import { setDeletionFlags } from './deletion-flags';
import { ancestry, dialectOf, type ModelClass } from './metadata';
import { applyTimeForms, parseOtherForms, type TimeForm } from './time-forms';

/** The host's own copy of Sequelize, which in a linked install is not the one that this package would load. */
export const staticsOf = (sequelize: Sequelize) =>
  sequelize.constructor as unknown as { Model: typeof Model; DataTypes: typeof DataTypes };

export interface ReflectedAttribute extends ModelAttributeColumnOptions {
  /** The database computes the column, and refuses a value for it. */
  isGenerated: boolean;
  /** The database supplies a value when an insert gives none. */
  hasDatabaseDefault: boolean;
  timeForm?: TimeForm;
  /** A unique index covers the column alone. */
  isUnique: boolean;
}

const reflected = new WeakSet<object>();

/** Whether `defineModels` made the model from the catalogue. */
export function isReflected(model: ModelClass): boolean {
  return ancestry(model).some((each) => reflected.has(each));
}

/** Fields that Sequelize puts on each record or on each model's prototype. An attribute's accessor would replace them. */
const RECORD_FIELDS = new Set(
  `dataValues isNewRecord uniqno validators rawAttributes _previousDataValues _changed _options _isAttribute
   _customGetters _customSetters _hasCustomGetters _hasCustomSetters _initValues _setInclude`.split(/\s+/),
);

/** Whether Sequelize breaks on an attribute of this name. It tolerates the names of its methods, such as `save`. */
export function isReservedName(name: string): boolean {
  return RECORD_FIELDS.has(name) || name in Object.prototype;
}

/** Whether an included association of this name would hide a property that records need. */
export function isRecordProperty(sequelize: Sequelize, name: string): boolean {
  return isReservedName(name) || name in staticsOf(sequelize).Model.prototype;
}

/** Whether Sequelize can write the name of a table or column in SQL. It removes quotes instead of escaping them. */
export function isQuotable(name: string): boolean {
  return !/["`]/.test(name);
}

/** Whether a model can name a table outside the connection's default schema. */
export function hasSchemas(sequelize: Sequelize): boolean {
  return (sequelize as unknown as { dialect: { supports: { schemas?: boolean } } }).dialect.supports.schemas === true;
}

/** The schema that the instance gives to every model that names none. */
export function defaultSchemaOf(sequelize: Sequelize): string | undefined {
  const { options } = sequelize as unknown as { options: { schema?: string; define?: { schema?: string } } };
  return hasSchemas(sequelize) ? options.define?.schema || options.schema || undefined : undefined;
}

/** Defines a model that has exactly these attributes, even if none of them is a primary key. */
export function defineReflected(
  sequelize: Sequelize,
  modelName: string,
  attributes: Map<string, ReflectedAttribute>,
  options: ModelOptions,
): ModelClass {
  const { Model: Base, DataTypes: types } = staticsOf(sequelize);
  const keysWithDefaults = [...attributes].flatMap(([name, { primaryKey, autoIncrement, hasDatabaseDefault }]) =>
    primaryKey && hasDatabaseDefault && !autoIncrement ? name : [],
  );
  const model: ModelClass = class extends Base {
    constructor(...args: ConstructorParameters<typeof Model>) {
      super(...args);
      // Sequelize starts a new record's key as NULL, and would insert that in place of the database's default.
      const values = this.dataValues as Record<string, unknown>;
      for (const name of this.isNewRecord ? keysWithDefaults : []) if (values[name] === null) delete values[name];
    }

    // The application's own code, which would keep a flag such as `is_deleted` in step, is not there to do it.
    override destroy(options?: Parameters<Model['destroy']>[0]) {
      if (!options?.force) setDeletionFlags(this, true);
      return super.destroy(options);
    }

    override restore(options?: Parameters<Model['restore']>[0]) {
      setDeletionFlags(this, false);
      return super.restore(options);
    }

    // The table belongs to another tool, and the model knows too little of it to alter it or to create it again.
    static override sync = () => Promise.resolve(this as never);
    static override drop = () => Promise.resolve();
  };
  reflected.add(model);
  if (dialectOf(sequelize).types.isDynamic) {
    parseOtherForms(sequelize, isReflected);
    const { refreshAttributes } = Base as unknown as { refreshAttributes: (this: ModelClass) => void };
    Reflect.set(model, 'refreshAttributes', function (this: ModelClass) {
      refreshAttributes.call(this);
      applyTimeForms(this);
    });
  }

  const all: Record<string, ModelAttributeColumnOptions> = {};
  for (const [name, attribute] of attributes) {
    // This flag lets a NOT NULL attribute be left to the database. A belongsToMany deletes a key that has the flag.
    const isSupplied = (attribute.hasDatabaseDefault || attribute.isGenerated) && !attribute.primaryKey;
    all[name] = { ...attribute, ...(isSupplied && { _autoGenerated: true }) };
  }
  // Sequelize adds an `id` to a model without a key, and refuses one that has an `id` already.
  const standIn = Object.values(all).some(({ primaryKey }) => primaryKey) ? undefined : '"key"';
  if (standIn) all[standIn] = { type: types.INTEGER, primaryKey: true };
  (model as typeof Model & ModelClass).init(all, { ...options, sequelize, modelName });
  if (standIn) model.removeAttribute(standIn);
  return model;
}
