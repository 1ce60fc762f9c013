import { attributeOf, storedAttributes } from '../../../db/sequelize/metadata';
import { associationByKey } from '../../../rules/by-key';
import { type Dependents, toDependents } from '../dependents';
import { nounsOf, phraseOf } from '../names';
import type { Cohort } from '../study';
import { distinct, type Survey, type Values } from '../survey';
import type { Explanation } from './explain';
import { isNumeric, type Named, numberIn } from './measures';

const MIN_ROWS = 5;
const MIN_SHARE = 0.95;

/** The attributes that identify a row, with what other tables may call them: its key, or that of its one-to-one parent. */
async function identitiesOf({ model, groups }: Cohort, survey: Survey): Promise<{ key: string; phrases: string[] }[]> {
  const rows: Values[] = [];
  for (const copied of groups) rows.push(...(await survey.sample(copied)).map(({ values }) => values));
  return groups[0].places.flatMap(({ name: key, field }) => {
    const phrase = phraseOf(key);
    if (model.primaryKeyAttributes.join() === key)
      return { key, phrases: phrase === 'id' ? nounsOf(model).map((noun) => `${noun} id`) : [phrase] };
    const isOneToOne = field.links.length > 0 && rows.length >= MIN_ROWS && distinct(rows, key).length === rows.length;
    return isOneToOne ? { key, phrases: [phrase] } : [];
  });
}

/** Rows outside the copy that no known relation leads to, although a column is named after the cohort's key. */
export async function undeclaredDependents(cohort: Cohort, survey: Survey, known: Dependents[]): Promise<Dependents[]> {
  const { model, groups } = cohort;
  const others = Object.values(groups[0].context.request.models).filter(
    (other) =>
      model.sequelize!.models[other.name] === other &&
      !attributeOf(model, other.name) &&
      !known.some((each) => each.model === other) &&
      !groups.some(({ context }) => context.plan.findRows(other)),
  );
  const found: Dependents[] = [];
  for (const { key, phrases } of await identitiesOf(cohort, survey)) {
    for (const other of others) {
      const foreignKey = storedAttributes(other).find(
        ({ fieldName, autoIncrement }) => !autoIncrement && phrases.includes(phraseOf(fieldName)),
      )?.fieldName;
      const table = foreignKey && (await survey.tableOf(other));
      const column = table ? survey.columnOf(table, other, foreignKey) : undefined;
      if (column?.kind !== groups[0].place(key)!.column.kind) continue;
      found.push(toDependents(associationByKey(model, other.name, { model: other.name, foreignKey, sourceKey: key })));
    }
  }
  return found;
}

/** Only a name suggests such a relation, so nearly every row must agree. A total that is mostly paid in full doesn't. */
export const isConvincing = ({ evidence }: Explanation) => evidence.hits >= evidence.total * MIN_SHARE;

/** Two other amounts of which one is what remains of the other after this amount, as a balance is. */
export function remainderAfter(part: Named, places: readonly Named[], rows: readonly Values[]) {
  const others = places.filter(
    ({ name, column }) => name !== part.name && isNumeric(column) && !/ id$/.test(phraseOf(name)),
  );
  const amount = ({ name, column }: Named, row: Values) => numberIn(column, row[name]) ?? 0;
  const isVaried = (each: Named) => distinct(rows, each.name).length > 2;
  for (const rest of isVaried(part) ? others.filter(isVaried) : []) {
    const whole = others.find(
      (each) =>
        each !== rest &&
        rows.every((row) => Math.abs(amount(each, row) - amount(part, row) - amount(rest, row)) < 0.005),
    );
    if (whole) return { rest: rest.name, whole: whole.name };
  }
  return undefined;
}
