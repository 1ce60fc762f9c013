import type { QueryInterface, Sequelize, WhereOptions } from 'sequelize';
import type { Attribute, ModelClass } from './metadata';
import { safeWhere } from './safe-text';

interface Generator {
  getWhereConditions(where: unknown, table: undefined, model: ModelClass, options: object, prepend: boolean): string;
  selectQuery(table: unknown, options: unknown, model: ModelClass): string;
  escape(value: unknown, attribute?: Attribute): string;
}

interface Statics {
  Utils: {
    SequelizeMethod: new () => unknown;
    cloneDeep<T>(value: T): T;
    mapWhereFieldNames(where: unknown, model: ModelClass): unknown;
  };
}

interface Options {
  storage?: string;
  host?: string;
  logging?: unknown;
  timezone?: string;
  isolationLevel?: string | null;
  showWarnings?: boolean;
}

type Config = Sequelize['config'] & {
  replication?: { write?: Partial<Sequelize['config']> };
  dialectOptions?: { prependSearchPath?: boolean };
};

/** The options that the instance was made with. Sequelize's types declare neither these nor all of `config`. */
export const optionsOf = (sequelize: Sequelize) => (sequelize as unknown as { options: Options }).options;
export const configOf = (sequelize: Sequelize) => sequelize.config as Config;
const generator = (sequelize: Sequelize) => sequelize.getQueryInterface().queryGenerator as Generator;
const utils = (sequelize: Sequelize) => (sequelize.constructor as unknown as Statics).Utils;

/** A condition over unqualified column names. */
export function whereSql(model: ModelClass, where: WhereOptions | Record<string, unknown>): string {
  const sequelize = model.sequelize!;
  const { cloneDeep, mapWhereFieldNames } = utils(sequelize);
  const mapped = mapWhereFieldNames(cloneDeep(safeWhere(model, where)), model);
  return `(${generator(sequelize).getWhereConditions(mapped, undefined, model, { model }, false) || '1 = 1'})`;
}

/** A subquery that selects one attribute of the matching rows, for use with IN. */
export function subquery(model: ModelClass, attribute: string, where: WhereOptions) {
  const sequelize = model.sequelize!;
  const { cloneDeep, mapWhereFieldNames } = utils(sequelize);
  const options = {
    attributes: [model.getAttributes()[attribute].field],
    where: mapWhereFieldNames(cloneDeep(safeWhere(model, where)), model),
    tableAs: model.name,
  };
  const select = generator(sequelize).selectQuery(model.getTableName(), options, model);
  return sequelize.literal(`(${select.replace(/;$/, '')})`);
}

/** Whether the value came from `literal`, `fn`, `cast` or their like. */
export function isSqlValue(sequelize: Sequelize, value: unknown): boolean {
  return value instanceof utils(sequelize).SequelizeMethod;
}

/** The value as Sequelize would put it into a statement. */
export function valueSql(sequelize: Sequelize, value: unknown, attribute?: Attribute): string {
  return generator(sequelize).escape(value, attribute);
}

/** The zone of times that have no offset, as `+08:00` or a name. */
export function timezoneOf(sequelize: Sequelize): string {
  const zone = optionsOf(sequelize).timezone ?? '+00:00';
  // `local` and `system` mean the machine's zone to the drivers. Sequelize then writes times in the process's zone.
  if (/^(local|system)$/i.test(zone)) return new Intl.DateTimeFormat().resolvedOptions().timeZone;
  return zone === 'Z' ? '+00:00' : zone.replace(/(?<=^[+-])(?=\d:)/, '0');
}

/**
 * The instance to send our statements through. With `showWarnings`, Sequelize throws after a raw write that raised a
 * warning, and no query option turns that off. So such an instance is used through a view that lacks the option.
 */
export function withoutWarnings(sequelize: Sequelize): Sequelize {
  const options = optionsOf(sequelize);
  if (!options.showWarnings) return sequelize;
  return Object.create(sequelize, { options: { value: { ...options, showWarnings: false } } }) as Sequelize;
}

const MIGRATING = ['createTable', 'describeTable', 'addColumn', 'showIndex', 'addIndex'] as const;

/**
 * The query interface of `withoutWarnings`, for our migrations. With `schema`, their tables are in that schema.
 * Sequelize ignores the search path: it takes a bare name to mean "public" in some methods, and any schema in others.
 */
export function queryInterfaceOf(sequelize: Sequelize, schema?: string): QueryInterface {
  const view = { sequelize: { value: withoutWarnings(sequelize) } };
  const plain = Object.create(sequelize.getQueryInterface(), view) as QueryInterface;
  if (schema === undefined) return plain;
  const inSchema = MIGRATING.map((method) => [
    method,
    (tableName: string, ...rest: unknown[]): unknown =>
      Reflect.apply(plain[method], plain, [{ tableName, schema }, ...rest]),
  ]);
  return Object.assign(Object.create(plain), Object.fromEntries(inSchema)) as QueryInterface;
}
