import type { Cell } from '../dialects/schema';
import { nameRow, quoteValue } from '../errors';
import { isSameType, translate } from '../values/translate';
import { tokenAt } from '../values/keys';
import type { Token } from '../values/keys';
import type { Field } from './field';
import { counterparts, lookUp } from './known-copies';
import { applies, endOf, loadReference } from './links';
import type { Plan } from './plan';
import type { Reference } from './pointers';
import type { RowSet } from './row-set';
import { attributeOf } from '../model/metadata';

/** Matches the rows' columns with those of the same model in the other database. */
export async function bindToTarget(plan: Plan, rows: RowSet): Promise<boolean> {
  const { database } = plan.target;
  const everyRules = [...new Set(rows.visits.map((visit) => visit.rules))];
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
        { database, column },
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

  for (const column of table.columns) {
    if (rows.writing(column) || column.nullable || column.defaultSql || column.serial || column.generated) continue;
    const message = `In the other database ${model} needs a value for "${column.name}", which the source doesn't have. Give that column a default.`;
    plan.notices.block('validation_failed', message, {
      model,
      attribute: attributeOf(rows.model, column.name)?.fieldName,
    });
  }
  return true;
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
    const ids = rows.all().filter((row) => (plan.crossesDatabases ? isOutside(row) : isMapped(row)));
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
      plan.notices.block('not_found', message, subject);
    });
  }
}
