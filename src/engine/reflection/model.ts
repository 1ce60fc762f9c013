import type { Sequelize } from 'sequelize';
import type { ColumnOutline, TableOutline } from '../../db/dialects/outline';
import type { ModelClass } from '../../db/sequelize/metadata';
import { defineReflected, isQuotable, isReservedName, type ReflectedAttribute } from '../../db/sequelize/reflected';
import { dataTypeFor } from './data-types';
import { Names, withoutPathSyntax } from './names';
import { nameOf } from './tables';
import type { TimeForms } from './time-forms';
import { timestampsOf } from './timestamps';
import type { Warn } from './types';

/** The primary key, or else the first unique index over NOT NULL columns. */
function keyOf({ uniques }: TableOutline, columns: ColumnOutline[]): string[] {
  const named = (name: string) => columns.find((column) => column.name === name);
  const usable = uniques.filter((index) => index.columns.every(named));
  const key =
    usable.find(({ primary }) => primary) ??
    usable.find((index) => index.columns.every((name) => !named(name)!.nullable));
  return key?.columns ?? [];
}

function attributeNames(table: TableOutline, warn: Warn): Map<ColumnOutline, string> {
  const columns = table.columns.filter(({ name }) => isQuotable(name));
  for (const { name } of table.columns.filter((column) => !columns.includes(column))) {
    const problem =
      "has no attribute, because Sequelize can't write a name that contains a quote. Copies keep its value";
    warn('column_skipped', table, [name], problem);
  }
  const isUnfit = (name: string) => isReservedName(name) || name !== withoutPathSyntax(name);
  const names = new Names([], isUnfit).takeAll(columns, ({ name }) => [name, withoutPathSyntax(name)]);
  for (const [column, name] of names) {
    if (name === column.name) continue;
    warn('renamed', table, [column.name], `is the attribute "${name}", because Sequelize can't use the column's name`);
  }
  return names;
}

export function defineModel(
  sequelize: Sequelize,
  table: TableOutline,
  modelName: string,
  timeForm: TimeForms,
  warn: Warn,
): ModelClass {
  const names = attributeNames(table, warn);
  const columns = [...names.keys()];
  const key = keyOf(table, columns);
  // Sequelize allows one such attribute. Copies get new values for the others all the same.
  const counter =
    columns.find(({ serial, name }) => serial && key.includes(name)) ?? columns.find(({ serial }) => serial);
  const attributes = new Map<string, ReflectedAttribute>();
  for (const [column, name] of names) {
    attributes.set(name, {
      field: column.name,
      type: dataTypeFor(sequelize, column),
      // Sequelize would refuse a new record without its key, though the database supplies one.
      allowNull: column.nullable || (column.hasDefault && !column.serial && key.includes(column.name)),
      primaryKey: key.includes(column.name),
      autoIncrement: column === counter,
      isGenerated: column.isGenerated,
      hasDatabaseDefault: column.hasDefault,
      timeForm: timeForm(column),
      isUnique: table.uniques.some((index) => index.columns.length === 1 && index.columns[0] === column.name),
    });
  }

  const { createdAt, updatedAt, deletedAt } = timestampsOf(columns);
  const option = (column?: ColumnOutline) => (column ? names.get(column) : false);
  // Each option that adds or moves a column is given, so that the instance's `define` options don't apply.
  return defineReflected(sequelize, modelName, attributes, {
    tableName: table.name,
    schema: nameOf(table).schema ?? '',
    timestamps: Boolean(createdAt ?? updatedAt ?? deletedAt),
    createdAt: option(createdAt),
    updatedAt: option(updatedAt),
    deletedAt: option(deletedAt),
    paranoid: deletedAt !== undefined,
    version: false,
  });
}
