import { findColumn } from '../dialects/schema';
import type { Cell } from '../dialects/schema';
import { nameRow, quoteValue } from '../errors';
import { defaultMaker, managedAttributes, storedAttributes } from '../model/metadata';
import { isSameType, translate } from '../values/translate';
import { tokenAt } from '../values/keys';
import type { Token } from '../values/keys';
import { targetAttribute } from './edits';
import type { Field } from './field';
import { counterparts, lookUp } from './known-copies';
import { applies, endOf, loadReference } from './links';
import type { Plan } from './plan';
import { References } from './pointers';
import type { Reference } from './pointers';
import type { RowSet } from './row-set';

/** Matches the rows' columns with those of the same model in the other database. */
export async function bindToTarget(plan: Plan, rows: RowSet): Promise<boolean> {
  const { database } = plan.target;
  const { everyRules } = rows;
  const absent = [rows.model, ...everyRules.map((rules) => rules.model)].find(
    (model) => plan.targetModel(model) === model,
  );
  if (absent) {
    const message = `The other database has no model named ${absent.name}. Define it on that Sequelize instance, or leave out the relation that leads to it.`;
    plan.notices.block('invalid_rules', message, { model: absent.name });
    return false;
  }

  const model = rows.model.name;
  const fields = rows.fields.filter((field) => !field.source.pseudo);
  const { table, columns } = await counterparts(plan, rows, fields);
  rows.target = { table, database };
  fields.forEach((field, i) => {
    const column = columns[i];
    if (column) {
      const [from, to] = [
        { database: rows.database, column: field.source },
        { database, column, choices: targetAttribute(plan, rows, field, rows.model)?.values },
      ];
      field.target = column;
      if (!isSameType(from, to)) field.translate = (cell) => translate(from, to, cell);
      return;
    }
    field.dropped = true;
    const attribute = rows.attributesFor(rows.model).get(field)?.fieldName;
    const problem = `The other database has no column for ${model}.${attribute ?? field.source.name}`;
    if (!attribute || field.source.generated) {
      plan.notices.warn({ code: 'dropped', message: `${problem}, so its values are dropped.`, model });
    } else if (everyRules.some((rules) => rules.values.get(attribute)?.kind !== 'default')) {
      plan.notices.block('invalid_rules', `${problem}. Add the column, or list it under "except".`, {
        model,
        attribute,
      });
    }
  });
  return true;
}

/** Fills the columns that only the other database has, as a `create` there would. */
export function addTargetColumns(plan: Plan, rows: RowSet, now: Date): void {
  const { table } = rows.target;
  const model = plan.targetModel(rows.model);
  const { createdAt, updatedAt } = managedAttributes(model);
  for (const column of table.columns) {
    if (rows.writing(column) || column.serial || column.generated) continue;
    const attribute = storedAttributes(model).find(({ field }) => findColumn(table.columns, field) === column);
    const name = attribute?.fieldName;
    const make = name && ([createdAt, updatedAt].includes(name) ? () => now : defaultMaker(model, name));
    const fallback = make || (column.defaultSql && { sql: column.defaultSql });
    if (attribute && (make || rows.everyRules.some((rules) => plan.hasHooksBefore(rules)))) {
      rows.addTargetField(
        column,
        attribute,
        fallback ? { origin: 'stamp', make: fallback } : { origin: 'default', cell: null },
      );
    } else if (!column.nullable && !column.defaultSql) {
      const message = `In the other database ${model.name} needs a value for "${column.name}", which the source doesn't have. Give that attribute or its column a default.`;
      plan.notices.block('validation_failed', message, { model: model.name, attribute: name ?? column.name });
    }
  }
}

export function cannotHold(rows: RowSet, field: Field, row: number, cell: Cell, why: string) {
  const subject = rows.subject(row, field);
  const message = `${nameRow(subject)}: the other database can't hold ${quoteValue(cell)} in ${subject.attribute} (${why}). Change that column's type, or change the value with "transform".`;
  return { message, subject };
}

/** A row that keeps pointing at a row outside the copy needs that row to exist where it is written. */
export async function checkParents(plan: Plan, rows: RowSet, references: readonly Reference[]): Promise<void> {
  for (const reference of references) {
    const { fields, ambiguous, path } = reference;
    const isMapped = (row: number) => fields.some((field) => field.edits[row]?.origin === 'mapped');
    const isOutside = (row: number) => fields.every((field) => !field.linkAt(row) && !field.edits[row]?.make);
    if (ambiguous || path?.length || fields.some((field) => !field.written)) continue;
    const ids = rows.where((row) => (plan.crossesDatabases ? isOutside(row) : isMapped(row)));
    if (ids.length === 0) continue;
    await loadReference(plan, rows, reference, ids);

    const pointing = ids.filter(
      (row) => applies(reference, rows, row) && fields.every((field) => field.value(row) != null),
    );
    const end = pointing.length > 0 ? await endOf(plan, reference, true) : undefined;
    if (!end) continue;
    const vectors = rows.copyVectors(fields, pointing).map((vector) => vector.cells);
    const distinct = [...new Map<Token, number>(pointing.map((_, at) => [tokenAt(vectors, at), at])).values()];
    const keys = distinct.map((at) => vectors.map((cells) => cells[at]));

    const parent = end.rows.model;
    const there =
      !plan.crossesDatabases || plan.targetModel(parent) !== parent
        ? await counterparts(plan, end.rows, end.fields)
        : undefined;
    const columns = there?.columns.filter((column) => column !== undefined) ?? [];
    const found =
      there && columns.length === fields.length ? await lookUp(plan.target, there.table, columns, keys) : [];
    distinct.forEach((at, i) => {
      if (found[i]) return;
      const subject = rows.subject(pointing[at], fields[0]);
      const where = plan.crossesDatabases ? 'in the other database' : 'any more';
      const message = `${nameRow(subject)}: its ${subject.attribute} would point at ${parent.name} ${keys[i].join(', ')}, which doesn't exist ${where}. Copy that relation too, map the row in the dictionary, or set ${subject.attribute}.`;
      if (plan.crossesDatabases) plan.problem({ rows, row: pointing[at] }, 'not_found', message, subject);
      else plan.notices.block('not_found', message, subject);
    });
  }
}

/** A hook may have given a row another parent, or have left it with none. */
export async function recheckParents(plan: Plan, rows: RowSet): Promise<void> {
  if (plan.crossesDatabases) await checkParents(plan, rows, new References(plan).all(rows));
}
