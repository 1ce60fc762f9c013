import type { Cell, Column } from '../../../db/dialects/schema';
import { managedAttributes, type ModelClass, storedAttributes } from '../../../db/sequelize/metadata';
import type { Derivation } from '../../../support/notices/advice';
import { parseInstant } from '../../../support/instants';
import { phraseOf } from '../names';
import { distinct, type Survey, type Values } from '../survey';

/** An attribute and its column. */
export interface Named {
  name: string;
  column: Column;
}

/** A number that an application may compute from a relation's rows, and store in their owner. */
export interface Measure extends Derivation {
  /** The number that each row contributes, or `undefined` if it contributes none. */
  termOf(row: Values): number | undefined;
}

/** A measure's value for one owner. */
export interface Measured {
  value: number | undefined;
  /** The value is not just one that all the rows have, as they do when they repeat their owner's price. */
  isComputed: boolean;
}

const MAX_NUMBERS = 12;
const MAX_CATEGORIES = 6;
/** An application often reads the clock once for the row and again for its owner. */
const SAME_MOMENT_SECONDS = 2;
const HALF_CENT = 0.0051;

export const isNumeric = ({ kind }: Column) => ['integer', 'decimal', 'float'].includes(kind);
export const isTime = ({ kind }: Column) => kind === 'datetime' || kind === 'date';

/** A number as it is, and a time in seconds. Only differences matter, so any fixed zone serves. */
export function numberIn(column: Column, cell: Cell | undefined): number | undefined {
  if (cell === null || cell === undefined) return undefined;
  const number = isTime(column) && typeof cell === 'string' ? parseInstant(cell, '+00:00')?.seconds : Number(cell);
  return Number.isFinite(number) ? number : undefined;
}

export function isSameValue({ measure }: Derivation, a: number | undefined, b: number | undefined): boolean {
  return Math.abs((a ?? 0) - (b ?? 0)) <= (measure === 'latest' ? SAME_MOMENT_SECONDS : HALF_CENT);
}

/** The model's stored attributes that are neither keys nor Sequelize's version. */
export async function dataColumnsOf(survey: Survey, model: ModelClass): Promise<Named[]> {
  const table = await survey.tableOf(model);
  return storedAttributes(model).flatMap(({ fieldName: name, primaryKey, references }) => {
    const column = table && survey.columnOf(table, model, name);
    const isKey = primaryKey || references || / id$/.test(phraseOf(name));
    return column && !isKey && name !== managedAttributes(model).version ? { name, column } : [];
  });
}

/** Whether a measure can use the column. Long texts are never categories, and would be costly to read. */
export function isMeasurable({ name, column }: Named): boolean {
  const isCategory = (column.maxLength ?? Infinity) <= 255 || / ?(status|state|type|kind)$/.test(phraseOf(name));
  return (
    isNumeric(column) ||
    isTime(column) ||
    ['boolean', 'enum'].includes(column.kind) ||
    (column.kind === 'text' && isCategory)
  );
}

/** Counts of the rows that have, or lack, one value of a flag or a status, or any value of a time. */
function countsBy({ name, column }: Named, rows: readonly Values[]): Measure[] {
  const values = distinct(rows, name);
  const categories = isTime(column) || values.length > MAX_CATEGORIES ? [] : values;
  return [...categories, ...(rows.some((row) => row[name] === null) ? [null] : [])].flatMap((cell) =>
    [true, false].map((has): Measure => ({
      measure: 'count',
      of: [name],
      termOf: (row) => Number((row[name] === cell) === has),
    })),
  );
}

/** The measures that are worth trying on these rows, simplest first. */
export function measuresOf(columns: readonly Named[], rows: readonly Values[]): Measure[] {
  const numbers = columns.filter(({ column }) => isNumeric(column)).slice(0, MAX_NUMBERS);
  const over = (measure: Derivation['measure'], ...factors: Named[]): Measure => ({
    measure,
    of: factors.map(({ name }) => name),
    termOf(row) {
      const terms = factors.flatMap(({ name, column }) => numberIn(column, row[name]) ?? []);
      return terms.length === factors.length ? terms.reduce((product, term) => product * term) : undefined;
    },
  });
  return [
    ...columns.flatMap((each) => countsBy(each, rows)),
    ...numbers.map((each) => over('sum', each)),
    ...numbers.flatMap((first, at) => numbers.slice(at + 1).map((second) => over('sum', first, second))),
    ...numbers.map((each) => over('average', each)),
    ...numbers.map((each) => over('maximum', each)),
    ...columns.filter(({ column }) => isTime(column)).map((each) => over('latest', each)),
  ];
}

export function measured(measure: Measure, rows: readonly Values[]): Measured {
  const terms = rows.flatMap((row) => measure.termOf(row) ?? []);
  if (terms.length === 0) return { value: undefined, isComputed: false };
  const sum = terms.reduce((total, term) => total + term);
  if (measure.measure === 'count' || measure.measure === 'sum')
    return { value: sum, isComputed: terms.filter(Boolean).length > 1 };
  const value = measure.measure === 'average' ? sum / terms.length : Math.max(...terms);
  return { value, isComputed: terms.some((term) => !isSameValue(measure, term, value)) };
}
