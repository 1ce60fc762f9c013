import type { Dialect } from '../../db/dialects/contract';
import { type Cell, type Column, findColumn, type Table } from '../../db/dialects/schema';
import { attributeOf, type ModelClass } from '../../db/sequelize/metadata';
import { readSql } from '../../db/sessions/columns';
import { invalidRules } from '../../support/errors';
import { cellToken, type Token } from '../cells/keys';

export function columnOf(table: Table, model: ModelClass, attribute: string): Column {
  const column = findColumn(table.columns, attributeOf(model, attribute)?.field ?? attribute);
  if (column) return column;
  const problem = `${model.name}.${attribute} has no column in the table "${table.name}". Run the migration that adds it.`;
  throw invalidRules(problem, { model: model.name, attribute });
}

function unwritable(column: Column, model: ModelClass, attribute: string, rule: string, needed: string): Error {
  const what = column.generated ? 'a generated column' : `of type ${column.type}`;
  const problem = `${model.name}.${attribute} is ${what}, and "${rule}" needs ${needed} that it can write. Name another attribute.`;
  return invalidRules(problem, { model: model.name, attribute });
}

/** Refuses a column that the rule can't write whole numbers to. */
export function checkInteger(column: Column, model: ModelClass, attribute: string, rule: string): void {
  if (column.kind !== 'integer' || column.generated) throw unwritable(column, model, attribute, rule, 'an integer');
}

export function holdsPositions({ kind, generated }: Column): boolean {
  return ['integer', 'decimal', 'float', 'text'].includes(kind) && !generated;
}

export function checkPosition(column: Column, model: ModelClass, attribute: string): void {
  if (!holdsPositions(column)) throw unwritable(column, model, attribute, 'order', 'a number or a text');
}

/** Equal for cells that the column's collation is likely to find equal. */
export function looseToken({ loose }: Column, cell: Cell): Token {
  return cellToken(loose && typeof cell === 'string' ? cell.toLowerCase().trimEnd() : cell);
}

/** The expressions that read the identity of a table's row. */
export function identitySql(dialect: Dialect, { identity }: Table): string[] {
  return identity.map((column) => readSql(dialect, column));
}
