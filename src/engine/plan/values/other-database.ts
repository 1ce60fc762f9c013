import { findColumn } from '../../../db/dialects/schema';
import { defaultMaker, managedAttributes, storedAttributes } from '../../../db/sequelize/metadata';
import { isSameType, translate } from '../../cells/translate';
import type { Context } from '../context';
import type { RowSet } from '../data/row-set';
import { counterparts } from '../keys/earlier-copies';
import { targetAttribute } from './edits';

/** Matches the rows' columns with those of the same model in the other database. */
export async function bindToTarget(context: Context, rows: RowSet): Promise<boolean> {
  const { database } = context.target;
  const { everyRules } = rows;
  const absent = [rows.model, ...everyRules.map((rules) => rules.model)].find(
    (model) => !context.hasTargetModel(model),
  );
  if (absent) {
    const problem = `The other database has no model named ${absent.name}. Define it on that Sequelize instance, or leave out the relation that leads to it.`;
    context.plan.notices.block({ reason: 'misuse', problem, model: absent.name });
    return false;
  }

  const model = rows.model.name;
  const fields = rows.fields.filter((field) => !field.source.pseudo);
  const { table, columns } = await counterparts(context, rows, fields);
  rows.target = { table, format: database };
  fields.forEach((field, i) => {
    const column = columns[i];
    if (column) {
      const [from, to] = [
        { format: rows.format, column: field.source },
        { format: database, column, choices: targetAttribute(context, rows, field, rows.model)?.values },
      ];
      field.target = column;
      if (!isSameType(from, to)) field.translate = (cell) => translate(from, to, cell);
      return;
    }
    field.dropped = true;
    const attribute = rows.attributesFor(rows.model).get(field)?.fieldName;
    if (!attribute || field.source.generated) {
      context.plan.notices.warn({ reason: 'column_dropped', model, column: attribute ?? field.source.name });
    } else if (everyRules.some((rules) => rules.values.get(attribute)?.kind !== 'default')) {
      context.plan.notices.block({ reason: 'column_missing', model, attribute });
    }
  });
  return true;
}

/** Fills the columns that only the other database has, as a `create` there would. */
export function addTargetColumns(context: Context, rows: RowSet): void {
  const { table } = rows.target;
  const model = context.targetModel(rows.model);
  const { createdAt, updatedAt } = managedAttributes(model);
  for (const column of table.columns) {
    if (rows.writing(column) || column.serial || column.generated) continue;
    const attribute = storedAttributes(model).find(({ field }) => findColumn(table.columns, field) === column);
    const name = attribute?.fieldName;
    const make = name && ([createdAt, updatedAt].includes(name) ? () => context.now : defaultMaker(model, name));
    const fallback = make || (column.defaultSql && { sql: column.defaultSql });
    if (attribute && (make || rows.everyRules.some((rules) => context.hooks.hasBefore(rules)))) {
      rows.addTargetField(
        column,
        attribute,
        fallback ? { origin: 'stamp', make: fallback } : { origin: 'default', cell: null },
      );
    } else if (!column.nullable && !column.defaultSql) {
      const about = { model: model.name, attribute: name ?? column.name };
      context.plan.notices.block({ reason: 'column_unfilled', ...about, column: column.name });
    }
  }
}
