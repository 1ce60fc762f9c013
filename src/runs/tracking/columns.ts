import type { Sequelize } from 'sequelize';
import { type Column, findColumn, type Table } from '../../db/dialects/schema';
import { attributeOf, managedAttributes, type ModelClass, storedAttributes } from '../../db/sequelize/metadata';
import { inSchema } from '../../db/sequelize/schemas';
import { failure } from '../../support/errors';
import type { NamedModel } from '../audit/inventory';

/** `undefined` if the application no longer defines the model. */
export function trackedModel({ models }: Sequelize, { model, schema }: NamedModel): ModelClass | undefined {
  if (!Object.hasOwn(models, model)) return undefined;
  return schema ? inSchema(models[model], ...schema) : models[model];
}

/** The column of an attribute, or the column of that name if the model has no such attribute. */
export function columnNamed(model: ModelClass, table: Table, name: string | undefined): Column | undefined {
  return name === undefined ? undefined : findColumn(table.columns, attributeOf(model, name)?.field ?? name);
}

export function keyColumnsOf(model: ModelClass, table: Table, keyNames: readonly string[]): Column[] {
  return keyNames.map((name) => {
    const column = columnNamed(model, table, name);
    if (!column) throw failure({ reason: 'tracked_table_changed', model: model.name });
    return column;
  });
}

/** The columns whose values are tracked, by name. Keys, timestamps, the version and generated columns are not. */
export function trackedColumns(model: ModelClass, table: Table, keyNames: readonly string[]): Map<string, Column> {
  const untracked = [...keyNames, ...model.primaryKeyAttributes, ...Object.values(managedAttributes(model))];
  const leftOut = new Set(untracked.map((name) => columnNamed(model, table, name)));
  const names = new Map(storedAttributes(model).map((each) => [findColumn(table.columns, each.field), each.fieldName]));
  const isTracked = (column: Column) =>
    !leftOut.has(column) && !column.generated && !column.pseudo && !column.stampedOnUpdate;
  return new Map(table.columns.filter(isTracked).map((column) => [names.get(column) ?? column.name, column]));
}
